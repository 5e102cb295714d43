package walk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/internal/remedy"
)

// root is one of the paths that a tree was given.
type root struct {
	path string // on disk
	name string // in the archive; "" for a directory that gives only its contents
	// typed is the path as given, cleaned and with slashes, if it is absolute
	// or climbs. Otherwise that is the name, and this is empty.
	typed     string
	shortened bool        // the name is only the last part of the path
	follow    bool        // if it is a link itself
	followAll bool        // links below it may be passed through
	kind      fs.FileMode // its type bits
	id        disk.ID
}

// ErrStream is the fault of a named input that has to be read to be of any use.
var ErrStream = remedy.Errorf("to store what can be read from it, pipe that in, as the path - with %s", remedy.StdinName)

func newRoot(dir, typed string, opts *Options) (root, error) {
	r := root{path: typed, followAll: opts.Follow, name: filepath.ToSlash(filepath.Clean(typed))}
	if typed == "" {
		return r, errors.New("a path is empty")
	}
	rooted := filepath.IsAbs(typed) || filepath.VolumeName(typed) != "" || os.IsPathSeparator(typed[0])
	if dir != "" && !rooted {
		r.path = join(dir, typed)
	}
	// As in the shell, "link/" is the directory that the link leads to.
	r.follow = opts.Follow || os.IsPathSeparator(typed[len(typed)-1])
	info, _, err := stat(disk.Cwd, r.path, r.follow, opts.Follow)
	if err != nil {
		return r, err
	}
	r.kind = info.Mode.Type()
	r.id = info.ID
	if r.kind != 0 && !r.kind.IsDir() && isDescriptor(r.name) {
		return r, fmt.Errorf("it stands for a pipe or an open file; %w", ErrStream)
	}

	switch {
	case rooted || r.name == ".." || strings.HasPrefix(r.name, "../"):
		r.typed = r.name
		err = r.nameAbsolute(opts.FullPaths)
	case r.name == ".":
		r.name = ""
	}
	return r, err
}

// followKnown lets the walk follow the links of these names, the root's own included.
func (r *root) followKnown(names map[string]bool) {
	r.followAll = r.followAll || len(names) > 0
	if names[r.name] && r.kind == fs.ModeSymlink {
		if info, err := disk.Cwd.Stat(r.path, true); err == nil {
			r.follow = true
			r.kind = info.Mode.Type()
			r.id = info.ID
		}
	}
}

// isDescriptor reports whether a path is one that a shell makes for <(command).
func isDescriptor(name string) bool {
	for _, glob := range []string{"/dev/fd/*", "/dev/stdin", "/proc/*/fd/*"} {
		if matched, _ := path.Match(glob, name); matched {
			return true
		}
	}
	return false
}

// nameAbsolute names a root whose path is absolute or climbs.
func (r *root) nameAbsolute(fullPath bool) error {
	if fullPath {
		r.name = strings.TrimPrefix(r.typed[len(filepath.VolumeName(r.typed)):], "/")
		for strings.HasPrefix(r.name, "../") {
			r.name = r.name[len("../"):]
		}
		if r.name != ".." && r.name != "." {
			return nil
		}
	}
	absolute, err := filepath.Abs(r.path)
	_, r.name = filepath.Split(absolute)
	r.shortened = true
	return err
}

// realPaths finds where roots lie, whatever links lead there. Lists have many
// paths to a directory, so it remembers those.
type realPaths struct{ dirs map[string]string }

func (p *realPaths) of(r *root) string {
	dir, base := filepath.Split(r.path)
	if r.kind.IsDir() {
		dir, base = r.path+"/", ""
	}
	real, known := p.dirs[dir]
	if !known {
		var err error
		real, err = realPath(dir + ".")
		if err != nil {
			real = dir // it then equals no other path
		}
		if p.dirs == nil {
			p.dirs = map[string]string{}
		}
		p.dirs[dir] = real
	}
	return filepath.Join(real, base)
}

func realPath(path string) (string, error) {
	if !filepath.IsAbs(path) && filepath.Separator == '/' {
		// Abs would clean "link/..", and may start from a $PWD that has links.
		cwd, err := os.Getwd()
		if err != nil {
			return "", err
		}
		path = join(cwd, path)
	}
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", err
	}
	return filepath.Abs(path)
}

// nestRoots gives a shortened root that lies in another root the name that it has
// there, so that it is stored once.
func nestRoots(roots []root, real *realPaths) {
	anyShortened, anyDir := false, false
	for i := range roots {
		anyShortened = anyShortened || roots[i].shortened
		anyDir = anyDir || roots[i].kind.IsDir()
	}
	if len(roots) < 2 || !anyShortened || !anyDir {
		return
	}
	dirNames := map[string]string{} // by real path
	for i := range roots {
		if r := &roots[i]; r.kind.IsDir() {
			if _, taken := dirNames[real.of(r)]; !taken || !r.shortened {
				dirNames[real.of(r)] = r.name
			}
		}
	}
	for i := range roots {
		r := &roots[i]
		if !r.shortened {
			continue
		}
		// The outermost directory decides, since those between are renamed too.
		for dir, rest := real.of(r), ""; ; {
			if name, ok := dirNames[dir]; ok {
				r.name = path.Join(name, rest)
			}
			if filepath.Dir(dir) == dir {
				break
			}
			dir, rest = filepath.Dir(dir), path.Join(filepath.Base(dir), rest)
		}
	}
}

// linkWarning is for a root that is a symbolic link and is stored as one. Whoever
// names a link mostly means what it leads to, unless that is named too.
func (t *Tree) linkWarning(r *root, named map[disk.ID]bool) error {
	switch target, err := disk.Cwd.Stat(r.path, true); {
	case err != nil || t.opts.NoRecursion:
		return nil
	case target.Mode.IsDir():
		return remedy.Errorf("only the link is stored; for the directory that it leads to, name %s/ or give %s", r.path, remedy.Follow)
	case target.Mode.IsRegular() && !named[target.ID]:
		return remedy.Errorf("only the link is stored; for the file that it leads to, give %s", remedy.Follow)
	case target.Mode&fs.ModeNamedPipe != 0:
		return fmt.Errorf("only the link is stored; %w", ErrStream)
	}
	return nil
}
