package walk

import (
	"errors"
	"io/fs"
	"sort"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// Absences tells which names that a walk did not yield are those of deleted files.
// It is for one goroutine, is fastest for names in order, and must be closed.
type Absences struct {
	tree   *Tree
	finder Finder

	listedIn *root // children is the listing of the directory listed below this root
	listed   string
	children disk.Children
	listErr  error

	fail func(dir *File)
}

// Absences returns a new one, which gives fail each directory that it can't list.
func (t *Tree) Absences(fail func(dir *File)) *Absences { return &Absences{tree: t, fail: fail} }

// Close releases its handles.
func (a *Absences) Close() { a.finder.Close() }

// IsGone reports whether name lies below one of the tree's paths, is not excluded,
// and is known to have no file. What can't be read is not gone.
func (a *Absences) IsGone(name string, isDir bool) bool {
	roots, covered := a.tree.roots, false
	for above := name; ; above, _ = disk.Split(above) {
		first := sort.Search(len(roots), func(i int) bool { return format.CompareNames(roots[i].name, above) >= 0 })
		for i := first; i < len(roots) && roots[i].name == above; i++ {
			if above == name || a.excludes(&roots[i], name, isDir) || !a.lacks(&roots[i], name) {
				return false
			}
			covered = true
		}
		if above == "" {
			return covered
		}
	}
}

func (a *Absences) excludes(r *root, name string, isDir bool) bool {
	if a.tree.exclude == nil {
		return false
	}
	for ; name != r.name; isDir = true {
		if f := (File{Name: name, root: r}); a.tree.exclude.IgnoresPath(name, f.spelling(), isDir) {
			return true
		}
		name, _ = disk.Split(name)
	}
	return a.tree.excludesRoot(r)
}

// lacks goes by listings, since a disk that ignores case would find a file under its old name.
func (a *Absences) lacks(r *root, name string) bool {
	rest, _ := below(r.name, name)
	path, base := disk.Split(rest)
	if a.listedIn != r || a.listed != path {
		a.listedIn = r
		a.listed = path
		a.children, a.listErr = a.list(r, path)
		if errors.Is(a.listErr, fs.ErrNotExist) || errors.Is(a.listErr, disk.ErrNotDir) {
			a.listErr = nil
		}
		if a.listErr != nil {
			dir, _ := disk.Split(name)
			a.fail(&File{Name: dir, Err: a.listErr, root: r})
		}
	}
	return a.listErr == nil && !a.children.Has(base)
}

func (a *Absences) list(r *root, path string) (disk.Children, error) {
	dir, err := a.finder.enter(r, path)
	if err != nil {
		return nil, err
	}
	return dir.ListAfresh()
}
