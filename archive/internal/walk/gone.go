package walk

import (
	"errors"
	"io/fs"
	"sort"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// GoneChecker finds out which of the names that a walk did not yield are of deleted files.
// It is for one goroutine, is fastest for names in order, and must be closed.
type GoneChecker struct {
	tree   *Tree
	finder Finder

	listedIn *root // children is the listing of the directory listed below this root
	listed   string
	children disk.Children
	listErr  error

	fail func(dir *File)
}

// GoneChecker returns a GoneChecker that calls fail with each directory that it can't list.
func (t *Tree) GoneChecker(fail func(dir *File)) *GoneChecker {
	return &GoneChecker{tree: t, fail: fail}
}

// Close releases its handles.
func (g *GoneChecker) Close() { g.finder.Close() }

// IsGone reports whether name lies below one of the tree's paths, is not excluded,
// and is known to have no file. What can't be read is not gone.
func (g *GoneChecker) IsGone(name string, isDir bool) bool {
	roots, covered := g.tree.roots, false
	for above := name; ; above, _ = disk.Split(above) {
		first := sort.Search(len(roots), func(i int) bool { return format.CompareNames(roots[i].name, above) >= 0 })
		for i := first; i < len(roots) && roots[i].name == above; i++ {
			if above == name || g.excludes(&roots[i], name, isDir) || !g.lacks(&roots[i], name) {
				return false
			}
			covered = true
		}
		if above == "" {
			return covered
		}
	}
}

func (g *GoneChecker) excludes(r *root, name string, isDir bool) bool {
	if g.tree.exclude == nil {
		return false
	}
	for ; name != r.name; isDir = true {
		if f := (File{Name: name, root: r}); g.tree.exclude.Ignores(name, f.typed(), isDir) {
			return true
		}
		name, _ = disk.Split(name)
	}
	return g.tree.excludesRoot(r)
}

// lacks uses the directory's listing, since a disk that ignores case would find a file under its old name.
func (g *GoneChecker) lacks(r *root, name string) bool {
	rest, _ := relativeTo(r.name, name)
	path, base := disk.Split(rest)
	if g.listedIn != r || g.listed != path {
		g.listedIn = r
		g.listed = path
		g.children, g.listErr = g.list(r, path)
		if errors.Is(g.listErr, fs.ErrNotExist) || errors.Is(g.listErr, disk.ErrNotDir) {
			g.listErr = nil
		}
		if g.listErr != nil {
			dir, _ := disk.Split(name)
			g.fail(&File{Name: dir, Err: g.listErr, root: r})
		}
	}
	return g.listErr == nil && !g.children.Has(base)
}

func (g *GoneChecker) list(r *root, path string) (disk.Children, error) {
	dir, err := g.finder.enter(r, path)
	if err != nil {
		return nil, err
	}
	return dir.ListAfresh()
}
