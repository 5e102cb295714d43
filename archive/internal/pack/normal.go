package pack

import (
	"io/fs"
	"path"
	"path/filepath"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// cleanPrefix returns what goes before every name. The walk and its patterns never see it.
func cleanPrefix(prefix string) (string, error) {
	name := path.Clean(filepath.ToSlash(prefix))
	if name == "." {
		return "", nil
	}
	if format.CheckName(name) != nil {
		return "", job.Invalid(`the prefix %q must be a relative path with no ".." part`, prefix)
	}
	return name + "/", nil
}

// withoutPrefix turns stored names into those of the walk.
func (p *Packer) withoutPrefix(stored map[string]bool) map[string]bool {
	names := map[string]bool{}
	for name := range stored {
		if rest, ok := strings.CutPrefix(name, p.prefix); ok {
			names[rest] = true
		}
	}
	return names
}

// mode returns the permissions to store for a file.
func (p *Packer) mode(m fs.FileMode) fs.FileMode {
	switch {
	case !p.opts.NormalModes:
		return m & disk.Permissions
	case m&fs.ModeSymlink != 0: // on macOS, the umask applies to links too
		return 0o777
	case m.IsDir(), m&0o100 != 0:
		return 0o755
	}
	return 0o644
}
