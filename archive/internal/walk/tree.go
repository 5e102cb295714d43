// Package walk finds the files that a pack stores, and their names, in the
// order of the index.
package walk

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/pattern"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// Options are those of the same names in archive.PackOptions.
type Options struct {
	Dir     string
	Dirs    []string
	Exclude []string
	// Followed has names whose links are followed even without Follow.
	Followed map[string]bool

	Gitignore, Follow, Devices, FullPaths     bool
	OneFileSystem, NoRecursion, ExcludeCaches bool
}

// Tree is a set of paths that exist and whose names don't clash.
type Tree struct {
	opts    Options
	exclude *pattern.Rules
	roots   []root // in the order of their names
}

// NewTree checks the paths. An error about one is an *fs.PathError.
func NewTree(paths []string, opts Options) (*Tree, error) {
	exclude, err := pattern.Excludes(opts.Exclude)
	if err != nil {
		return nil, err
	}
	t := &Tree{opts: opts, exclude: exclude, roots: make([]root, len(paths))}
	for i, path := range paths {
		dir := opts.Dir
		if opts.Dirs != nil {
			dir = opts.Dirs[i]
		}
		t.roots[i], err = newRoot(dir, path, &opts)
		if err != nil {
			return nil, &fs.PathError{Op: "pack", Path: t.roots[i].path, Err: err}
		}
	}
	var real realPaths
	nestRoots(t.roots, &real)
	for i := range t.roots {
		t.roots[i].followKnown(opts.Followed)
	}
	slices.SortStableFunc(t.roots, func(a, b root) int { return format.CompareNames(a.name, b.name) })
	// Two directories can have one ID, as btrfs subvolumes do over NFS.
	t.roots = slices.CompactFunc(t.roots, func(a, b root) bool {
		return a.name == b.name && a.id == b.id && (!a.kind.IsDir() || real.of(&a) == real.of(&b))
	})
	return t, t.checkClashes()
}

// PatternWarnings returns signs that the exclude patterns are not what the user meant.
// The tree must have been walked.
func (t *Tree) PatternWarnings() []error {
	warnings := t.exclude.UnusedPatterns()
	if len(t.roots) > 0 && !slices.ContainsFunc(t.roots, func(r root) bool { return !t.excludesRoot(&r) }) {
		warnings = append(warnings, errors.New("every path that was named is excluded"))
	}
	return warnings
}

// stat describes what a link leads to, if asked. With orLink, a link that leads
// nowhere is described itself, and followed tells which it was.
func stat(dir disk.Dir, name string, follow, orLink bool) (info disk.Info, followed bool, err error) {
	info, err = dir.Stat(name, follow)
	if err != nil && follow && orLink && !errors.Is(err, fs.ErrPermission) {
		if link, err := dir.Stat(name, false); err == nil && link.Mode&fs.ModeSymlink != 0 {
			return link, false, nil
		}
	}
	return info, follow, err
}

// join does not clean, since "link/.." is not ".".
func join(dir, name string) string {
	if name == "" || dir == "" || os.IsPathSeparator(dir[len(dir)-1]) {
		return dir + name
	}
	return dir + "/" + name
}

// relativeTo returns what name adds to dir, and whether it is dir or lies below it.
func relativeTo(dir, name string) (string, bool) {
	if dir == "" {
		return name, true
	}
	if name == dir {
		return "", true
	}
	rest, ok := strings.CutPrefix(name, dir)
	return strings.TrimPrefix(rest, "/"), ok && rest[0] == '/'
}

// checkClashes finds a path whose name another path would give to something else.
func (t *Tree) checkClashes() error {
	var outer []root
	for _, r := range t.roots {
		outer = slices.DeleteFunc(outer, func(o root) bool { _, ok := relativeTo(o.name, r.name); return !ok })
		for _, o := range outer {
			rest, _ := relativeTo(o.name, r.name)
			if rest == "" && r.name == "" {
				if err := t.checkContents(&o, &r); err != nil {
					return err
				}
				continue
			}
			other := join(o.path, rest)
			if rest == "" || t.wouldStoreOther(other, &r) {
				return clash(r.path, other, r.name)
			}
		}
		outer = append(outer, r)
	}
	return nil
}

func clash(path, other, name string) error {
	err := remedy.Errorf("it and %s would both be stored as %q; pack them from a directory above both, or by absolute paths with %s", other, name, remedy.FullPaths)
	return &fs.PathError{Op: "pack", Path: path, Err: err}
}

// wouldStoreOther reports whether a walk would find another file than r at path, and store it.
func (t *Tree) wouldStoreOther(path string, r *root) bool {
	if t.opts.NoRecursion {
		return false
	}
	info, _, err := stat(disk.Cwd, path, t.opts.Follow, true)
	return err == nil && info.ID != r.id && !t.exclude.IgnoresOrAbove(r.name, "", info.Mode.IsDir())
}

// checkContents finds a name in two directories that each give only their contents.
func (t *Tree) checkContents(a, b *root) error {
	dir, err := disk.Cwd.OpenDir(b.path, true)
	if err != nil {
		return nil // the walk reports it
	}
	defer dir.Close()
	children, _ := dir.List() // and this
	for _, child := range children {
		other := join(a.path, child.Name)
		if info, err := disk.Cwd.Stat(other, false); err == nil && !t.opts.NoRecursion && !t.exclude.IgnoresOrAbove(child.Name, "", info.Mode.IsDir()) {
			return clash(join(b.path, child.Name), other, child.Name)
		}
	}
	return nil
}

// excludesRoot also tries the directories above r on the patterns: by its name, and
// by its path as far up as the name reaches.
func (t *Tree) excludesRoot(r *root) bool {
	return t.exclude.IgnoresOrAbove(r.name, r.typed, r.kind.IsDir())
}

// Root describes one of a tree's paths.
type Root struct {
	Path      string // on disk
	Name      string // "" for a directory that gives only its contents
	IsDir     bool
	Shortened bool // the path is absolute or climbs, and Name is only its last part
}

// Roots returns the tree's paths, in the order of their names.
func (t *Tree) Roots() []Root {
	roots := make([]Root, len(t.roots))
	for i, r := range t.roots {
		roots[i] = Root{Path: r.path, Name: r.name, IsDir: r.kind.IsDir(), Shortened: r.shortened}
	}
	return roots
}
