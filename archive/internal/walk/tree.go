// Package walk finds the files that a pack stores, and their names, in the
// order of the index.
package walk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/pattern"
	"github.com/huffar/huffar/format"
)

// Options are those of the same names in archive.PackOptions.
type Options struct {
	Dir               string
	Exclude           []string
	Gitignore, Follow bool
}

// Tree is a set of paths that exist and whose names don't clash.
type Tree struct {
	opts    Options
	exclude *pattern.Rules
	roots   []root // in the order of their names
}

type root struct {
	path      string      // on disk
	name      string      // in the archive; "" for a directory that gives only its contents
	follow    bool        // if it is a link itself
	followAll bool        // links below it too
	kind      fs.FileMode // its type bits
	id        disk.ID
}

// NewTree checks the paths. An error about one is an *fs.PathError.
func NewTree(paths []string, opts Options) (*Tree, error) {
	exclude, err := pattern.Excludes(opts.Exclude)
	if err != nil {
		return nil, err
	}
	t := &Tree{opts: opts, exclude: exclude, roots: make([]root, len(paths))}
	for i, path := range paths {
		if t.roots[i], err = newRoot(path, opts); err != nil {
			return nil, &fs.PathError{Op: "pack", Path: t.roots[i].path, Err: err}
		}
	}
	slices.SortStableFunc(t.roots, func(a, b root) int { return format.CompareNames(a.name, b.name) })
	t.roots = slices.CompactFunc(t.roots, func(a, b root) bool { return a.name == b.name && a.id == b.id })
	return t, t.checkClashes()
}

func newRoot(typed string, opts Options) (root, error) {
	r := root{path: typed, followAll: opts.Follow, name: filepath.ToSlash(filepath.Clean(typed))}
	if typed == "" {
		return r, errors.New("a path is empty")
	}
	rooted := filepath.IsAbs(typed) || filepath.VolumeName(typed) != "" || os.IsPathSeparator(typed[0])
	if opts.Dir != "" && !rooted {
		r.path = join(opts.Dir, typed)
	}
	// As in the shell, "link/" is the directory that the link leads to.
	r.follow = opts.Follow || os.IsPathSeparator(typed[len(typed)-1])
	info, _, err := stat(disk.Cwd, r.path, r.follow, opts.Follow)
	if err != nil {
		return r, err
	}
	r.kind, r.id = info.Mode.Type(), info.ID

	if rooted || r.name == ".." || strings.HasPrefix(r.name, "../") {
		absolute, err := filepath.Abs(r.path)
		if err != nil {
			return r, err
		}
		_, r.name = filepath.Split(absolute)
	} else if r.name == "." {
		r.name = ""
	}
	return r, nil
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

// below returns what name adds to dir, and whether it is dir or lies below it.
func below(dir, name string) (string, bool) {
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
		outer = slices.DeleteFunc(outer, func(o root) bool { _, ok := below(o.name, r.name); return !ok })
		for _, o := range outer {
			rest, _ := below(o.name, r.name)
			other := join(o.path, rest)
			info, _, err := stat(disk.Cwd, other, t.opts.Follow, true)
			if rest == "" || err == nil && info.ID != r.id && !t.excludes(r.name, info.Mode.IsDir()) {
				err = fmt.Errorf("it and %s would both be stored as %q; pack them from a directory above both", other, r.name)
				return &fs.PathError{Op: "pack", Path: r.path, Err: err}
			}
		}
		outer = append(outer, r)
	}
	return nil
}

func (t *Tree) excludes(name string, isDir bool) bool {
	for ; name != ""; isDir = true {
		if t.exclude.Ignores(name, isDir) {
			return true
		}
		name, _ = disk.Split(name)
	}
	return false
}
