package place

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/internal/remedy"
)

// No system call here follows a link. A link's text is read and worked out to a
// path without links, which the cursor then opens a part at a time, as any other.

var errLeavesDestination = errors.New("it leads out of the destination")

// linkInTheWay is the error for a symbolic link where a directory is needed.
type linkInTheWay struct {
	name   string
	inside bool // it leads to a directory within the destination
}

func (e *linkInTheWay) Error() string { return e.Unwrap().Error() }

func (e *linkInTheWay) Unwrap() error {
	if e.inside {
		return remedy.Errorf("%s is a symbolic link to a directory; to extract through it, give %s", e.name, remedy.KeepDirectorySymlink)
	}
	return remedy.Errorf("%s is a symbolic link that leads out of the destination, which not even %s follows", e.name, remedy.KeepDirectorySymlink)
}

// Is keeps it out of the class fs.ErrExist, for which the advice is to replace the file.
func (e *linkInTheWay) Is(target error) bool { return target == ErrExists || target == disk.ErrNotDir }

// Parent is Cursor.Parent, but passes through links as the policy allows.
func (w *Worker) Parent(name string, create bool) (disk.Dir, string, error) {
	dir, base, blocked := w.Cursor.Parent(name, create)
	if !errors.Is(blocked, disk.ErrNotDir) {
		return dir, base, blocked
	}
	parent, _ := disk.Split(name)
	typed := ""
	real := ""
	for part := range strings.SplitSeq(parent, "/") {
		typed = path.Join(typed, part)
		real = path.Join(real, part)
		_, err := w.Enter(real, create)
		if errors.Is(err, disk.ErrNotDir) {
			real, err = w.dest.resolve(real)
			switch {
			case errors.Is(err, errLeavesDestination):
				err = &linkInTheWay{typed, false}
			case err != nil:
				err = blocked
			case !w.dest.policy.KeepDirLinks:
				err = &linkInTheWay{typed, true}
			}
		}
		if err != nil {
			return disk.Dir{}, base, err
		}
	}
	dir, err := w.Enter(real, false)
	return dir, base, err
}

// resolve returns the path without links of an existing directory within the destination.
func (d *Destination) resolve(name string) (string, error) {
	const maxLinks = 40 // as in Linux
	cursor := disk.NewCursor(d.root, 1)
	defer cursor.Close()
	real := ""
	rest := name
	for links := 0; rest != ""; {
		var part string
		part, rest, _ = strings.Cut(rest, "/")
		switch {
		case part == "" || part == ".":
			continue
		case part == ".." && real == "":
			return "", errLeavesDestination
		case part == "..":
			real, _ = disk.Split(real)
			continue
		}
		dir, err := cursor.Enter(real, false)
		if err != nil {
			return "", err
		}
		switch info, err := dir.Stat(part, false); {
		case err != nil:
			return "", err
		case info.Mode.IsDir():
			real = path.Join(real, part)
			continue
		case info.Mode&fs.ModeSymlink == 0 || links == maxLinks:
			return "", disk.ErrNotDir
		}
		links++
		target, err := dir.Readlink(part)
		if err != nil {
			return "", err
		}
		if path.IsAbs(target) || filepath.VolumeName(target) != "" {
			real = ""
			target, err = d.within(target)
			if err != nil {
				return "", err
			}
		}
		rest = target + "/" + rest
	}
	return real, nil
}

// within returns what an absolute path adds to that of the destination.
func (d *Destination) within(target string) (string, error) {
	typed, err := filepath.Abs(d.path)
	if err != nil {
		return "", err
	}
	real, err := filepath.EvalSymlinks(typed)
	if err != nil {
		return "", err
	}
	for _, top := range []string{real, typed} {
		if rest, ok := strings.CutPrefix(target+"/", strings.TrimSuffix(filepath.ToSlash(top), "/")+"/"); ok {
			return rest, nil
		}
	}
	return "", errLeavesDestination
}
