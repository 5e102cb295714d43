package walk

import (
	"context"
	"errors"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// File is something found on disk. It is good until the visitor returns.
type File struct {
	disk.Info
	Name     string   // in the archive
	Dir      disk.Dir // Base is its name in Dir
	Base     string
	Followed bool // Info is of what Base leads to

	root *root
}

// Path returns the file's path, for messages.
func (f *File) Path() string { return f.root.pathOf(f.Name) }

func (r *root) pathOf(name string) string {
	rest, _ := below(r.name, name)
	if r.path == "." && rest != "" {
		return rest
	}
	return join(r.path, rest)
}

// Visitor is told what a walk finds. An error from it ends the walk.
type Visitor struct {
	File func(*File) error
	Warn func(path string, err error)
	Fail func(path string, err error) error
}

type walker struct {
	*Tree
	ctx     context.Context
	visit   Visitor
	reached []bool // roots that the walk of an earlier one came to

	root   *root
	cursor *disk.Cursor
	above  []disk.ID // the directories that the walk is in
	file   File
}

// The handles that a walk keeps, however deep it goes.
const openDirs = 8

// Walk visits each name once, a directory before what is in it.
func (t *Tree) Walk(ctx context.Context, visit Visitor) error {
	w := &walker{Tree: t, ctx: ctx, visit: visit, reached: make([]bool, len(t.roots))}
	for i := range t.roots {
		if w.root = &t.roots[i]; w.reached[i] || t.excludes(w.root.name, w.root.isDir) {
			continue
		}
		if err := w.walkRoot(); err != nil {
			return err
		}
	}
	return nil
}

// Size adds up the sizes of the files that Walk would visit.
func (t *Tree) Size(ctx context.Context) (size int64) {
	_ = t.Walk(ctx, Visitor{ // the real walk reports the errors
		File: func(f *File) error {
			if f.Mode.IsRegular() {
				size += f.Size
			}
			return nil
		},
		Warn: func(string, error) {},
		Fail: func(string, error) error { return nil },
	})
	return size
}

func (w *walker) walkRoot() error {
	r := w.root
	if !r.isDir {
		return w.walk(disk.Cwd, r.path, r.name, r.follow, ignores{})
	}
	dir, err := disk.Cwd.OpenDir(r.path, r.follow)
	if err != nil {
		return w.visit.Fail(r.path, err)
	}
	defer dir.Close()
	w.cursor = disk.NewCursor(dir, openDirs)
	w.cursor.Follow = w.opts.Follow
	defer w.cursor.Close()

	var rules ignores
	if w.opts.Gitignore {
		if rules, err = ignoresAbove(r.path); err != nil {
			if err = w.visit.Fail(r.path, err); err != nil {
				return err
			}
		}
	}
	return w.walk(disk.Cwd, r.path, r.name, r.follow, rules)
}

// walk visits one name and all below it. rules are those of its directory, or
// for a root its own.
func (w *walker) walk(dir disk.Dir, base, name string, follow bool, rules ignores) error {
	if w.ctx.Err() != nil {
		return context.Cause(w.ctx)
	}
	f := &w.file
	*f = File{Name: name, Dir: dir, Base: base, root: w.root}
	var err, notFollowed error
	if f.Info, f.Followed, err = stat(dir, base, follow, true); follow && !f.Followed {
		notFollowed = errors.New("stored as a link, since it leads nowhere")
	} else if err == nil && f.Mode.IsDir() && slices.Contains(w.above, f.ID) {
		notFollowed = errors.New("not followed, since it loops back to a directory above it")
		f.Info, f.Followed, err = stat(dir, base, false, false)
	}

	isDir := err == nil && f.Mode.IsDir()
	if name == w.root.name {
		if err == nil && isDir != w.root.isDir {
			err = errors.New("was replaced while packing")
		}
	} else if w.exclude.Ignores(name, isDir) || rules.ignores(base, isDir) {
		return nil
	} else if isDir {
		rules = rules.below(base)
	}
	w.markReached(name)
	switch {
	case err != nil:
		return w.visit.Fail(f.Path(), err)
	case notFollowed != nil:
		w.visit.Warn(f.Path(), notFollowed)
	case isDir && (name == "" || format.CheckName(name) == nil): // the visitor refuses others, and all below them
		return w.walkDir(f, rules)
	}
	return w.visit.File(f)
}

// walkDir lists a directory before it visits it, so that one that can't be read
// is not taken for empty. The cursor keeps f.Dir open meanwhile.
func (w *walker) walkDir(f *File, rules ignores) error {
	name := f.Name
	path, _ := below(w.root.name, name)
	var children []string
	dir, err := w.cursor.Enter(path, false)
	if err == nil {
		children, err = dir.Names()
	}
	if allCanEnter := f.Mode&0o111 == 0o111; err == nil && len(children) > 0 && !allCanEnter {
		_, err = dir.Stat(".", false)
	}
	if err != nil {
		return w.visit.Fail(f.Path(), err)
	}
	slices.Sort(children)
	if rules, err = rules.enter(dir, children); err != nil {
		err = w.visit.Fail(f.Path(), err)
	}
	if err == nil && name != "" {
		err = w.visit.File(f)
	}

	w.above = append(w.above, f.ID)
	defer func() { w.above = w.above[:len(w.above)-1] }()
	for i := 0; i < len(children) && err == nil; i++ {
		if dir, err = w.cursor.Enter(path, false); err != nil {
			return w.visit.Fail(w.root.pathOf(name), err)
		}
		child := children[i]
		if name != "" {
			child = name + "/" + child
		}
		err = w.walk(dir, children[i], child, w.opts.Follow, rules)
	}
	return err
}

func (w *walker) markReached(name string) {
	if i, ok := slices.BinarySearchFunc(w.roots, name, func(r root, name string) int { return format.CompareNames(r.name, name) }); ok {
		w.reached[i] = true
	}
}
