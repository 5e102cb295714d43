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
	isDir, err := w.visitFile(disk.Cwd, r.path, r.name, r.follow, ignores{})
	if err != nil || !isDir {
		return err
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
	return w.walkDir(r.name, rules)
}

// walkDir visits what is in the directory that was visited last.
func (w *walker) walkDir(name string, rules ignores) error {
	w.above = append(w.above, w.file.ID)
	defer func() { w.above = w.above[:len(w.above)-1] }()

	path, _ := below(w.root.name, name)
	var children []string
	dir, err := w.cursor.Enter(path, false)
	if err == nil {
		children, err = dir.Names()
	}
	if err != nil {
		return w.visit.Fail(w.root.pathOf(name), err)
	}
	slices.Sort(children)
	if rules, err = rules.enter(dir, children); err != nil {
		if err = w.visit.Fail(w.root.pathOf(name), err); err != nil {
			return err
		}
	}

	for _, base := range children {
		if dir, err = w.cursor.Enter(path, false); err != nil {
			return w.visit.Fail(w.root.pathOf(name), err)
		}
		child := base
		if name != "" {
			child = name + "/" + base
		}
		isDir, err := w.visitFile(dir, base, child, w.opts.Follow, rules)
		if err == nil && isDir {
			err = w.walkDir(child, rules.below(base))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// visitFile reports whether it visited a directory that is to be walked.
func (w *walker) visitFile(dir disk.Dir, base, name string, follow bool, rules ignores) (bool, error) {
	if w.ctx.Err() != nil {
		return false, context.Cause(w.ctx)
	}
	f := &w.file
	*f = File{Name: name, Dir: dir, Base: base, root: w.root}
	var err, asLink error
	if f.Info, f.Followed, err = stat(dir, base, follow, true); follow && !f.Followed {
		asLink = errors.New("stored as a link, since it leads nowhere")
	} else if err == nil && f.Mode.IsDir() && slices.Contains(w.above, f.ID) {
		asLink = errors.New("not followed, since it loops back to a directory above it")
		f.Info, f.Followed, err = stat(dir, base, false, false)
	}

	isDir := err == nil && f.Mode.IsDir()
	switch {
	case name == "" && err == nil:
		return isDir, nil
	case w.exclude.Ignores(name, isDir) || rules.ignores(base, isDir):
		return false, nil
	}
	w.markReached(name)
	switch {
	case err != nil:
		return false, w.visit.Fail(f.Path(), err)
	case asLink != nil:
		w.visit.Warn(f.Path(), asLink)
	}
	if err := w.visit.File(f); err != nil {
		return false, err
	}
	// The visitor has refused a name past the limits, and would refuse all below it.
	return isDir && asLink == nil && format.CheckName(name) == nil, nil
}

func (w *walker) markReached(name string) {
	if i, ok := slices.BinarySearchFunc(w.roots, name, func(r root, name string) int { return format.CompareNames(r.name, name) }); ok {
		w.reached[i] = true
	}
}
