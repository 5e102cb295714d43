package walk

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// File is something found on disk.
type File struct {
	disk.Info
	Name     string // in the archive
	Followed bool   // Info is of what the name leads to
	ViaLink  bool   // and the name is a symbolic link
	// NeedsStat is set if Info is empty. The file is known to be regular, and a
	// stat is cheaper once it is open.
	NeedsStat bool
	Warning   error
	Err       error // if set, only the path is valid

	root *root
}

// Path returns the file's path, for messages.
func (f *File) Path() string {
	rest, _ := relativeTo(f.root.name, f.Name)
	if f.root.path == "." && rest != "" {
		return rest
	}
	return join(f.root.path, rest)
}

// typed returns the file's path in the form that its root was given in, for patterns,
// or "" if that is the name.
func (f *File) typed() string {
	if f.root.typed == "" {
		return ""
	}
	rest, _ := relativeTo(f.root.name, f.Name)
	return join(f.root.typed, rest)
}

// Finder reaches the files of a walk, with a few handles however deep they lie.
// It is for one goroutine, and the zero value is ready.
type Finder struct {
	root   *root
	top    disk.Dir
	cursor *disk.Cursor
}

// Find returns a directory, valid until the next call, and f's name in it.
func (d *Finder) Find(f *File) (disk.Dir, string, error) {
	rest, _ := relativeTo(f.root.name, f.Name)
	if rest == "" {
		return disk.Cwd, f.root.path, nil
	}
	path, base := disk.Split(rest)
	dir, err := d.enter(f.root, path)
	return dir, base, err
}

// Open opens a regular file for reading.
func (d *Finder) Open(ctx context.Context, f *File) (disk.File, error) {
	dir, base, err := d.Find(f)
	if err != nil {
		return disk.File{}, err
	}
	return dir.OpenWaiting(ctx, base, f.Followed)
}

func (d *Finder) enter(r *root, path string) (_ disk.Dir, err error) {
	if d.root != r {
		d.Close()
		d.top, err = disk.Cwd.OpenDir(r.path, r.follow)
		if err != nil {
			return disk.Dir{}, err
		}
		d.root = r
		d.cursor = disk.NewCursor(d.top, 3)
		d.cursor.Follow = r.followAll
	}
	return d.cursor.Enter(path, false)
}

// Close releases the handles. The Finder can be used again.
func (d *Finder) Close() {
	if d.root != nil {
		d.cursor.Close()
		d.top.Close()
		d.root = nil
	}
}

type walker struct {
	*Tree
	yield   func(File) bool
	finder  Finder
	reached []bool           // roots that the walk of an earlier one came to
	named   map[disk.ID]bool // the roots; nil until it is needed
	above   []disk.ID        // the directories that the walk is in
}

// Files yields each name once, a directory before what is in it. A directory that
// gives only its contents is yielded too, with an empty Name.
func (t *Tree) Files() iter.Seq[File] {
	return func(yield func(File) bool) {
		w := &walker{Tree: t, yield: yield, reached: make([]bool, len(t.roots))}
		defer w.finder.Close()
		for i := range t.roots {
			if r := &t.roots[i]; !w.reached[i] && !t.excludesRoot(r) && !w.walkRoot(r) {
				return
			}
		}
	}
}

// IsRoot reports whether f is one of the tree's paths, and whether it is the only one.
func (t *Tree) IsRoot(f *File) (named, alone bool) {
	named = f.Name == f.root.name
	return named, named && len(t.roots) == 1
}

// Size adds up the sizes of the regular files, as far as it gets before ctx ends.
func (t *Tree) Size(ctx context.Context) (size int64) {
	var finder Finder
	defer finder.Close()
	for f := range t.Files() {
		if ctx.Err() != nil {
			break
		}
		if f.NeedsStat {
			f.fillInfo(&finder)
		}
		if f.Err == nil && f.Mode.IsRegular() {
			size += f.Size
		}
	}
	return size
}

// fillInfo fills in Info, or Err.
func (f *File) fillInfo(finder *Finder) {
	f.NeedsStat = false
	dir, base, err := finder.Find(f)
	if err != nil {
		f.Err = err
		return
	}
	follow := f.Followed
	f.Info, f.Followed, f.Err = stat(dir, base, follow, true)
	switch {
	case follow && !f.Followed:
		f.Warning = errors.New("stored as a link, since it leads nowhere")
	case follow && f.Err == nil:
		// With a slash at its end, even a stat that doesn't follow would.
		itself, err := dir.Stat(strings.TrimRight(filepath.ToSlash(base), "/"), false)
		f.ViaLink = err == nil && itself.Mode&fs.ModeSymlink != 0
	}
}

// The methods below report whether the walk goes on.

func (w *walker) walkRoot(r *root) bool {
	f := File{Name: r.name, Followed: r.follow, NeedsStat: true, root: r}
	if !r.kind.IsRegular() || r.follow {
		f.fillInfo(&w.finder)
	}
	if f.Err == nil && f.Warning == nil && f.Mode&fs.ModeSymlink != 0 {
		f.Warning = w.linkWarning(r, w.namedIDs())
	}
	var rules ignores
	if w.opts.Gitignore && r.kind.IsDir() && !w.opts.NoRecursion {
		var err error
		rules, err = ignoresAbove(r.path)
		if err != nil && !w.yield(File{Name: r.name, Err: err, root: r}) {
			return false
		}
	}
	return w.visit(f, rules)
}

func (w *walker) namedIDs() map[disk.ID]bool {
	if w.named == nil {
		w.named = map[disk.ID]bool{}
		for i := range w.roots {
			w.named[w.roots[i].id] = true
		}
	}
	return w.named
}

// visit yields f and all below it. rules are those in f, if it is a directory.
func (w *walker) visit(f File, rules ignores) bool {
	if i, ok := slices.BinarySearchFunc(w.roots, f.Name, func(r root, name string) int { return format.CompareNames(r.name, name) }); ok && f.Name != "" {
		w.reached[i] = true
		if w.opts.OneFileSystem && f.Mode.IsDir() && !f.ID.SameFileSystem(f.root.id) {
			f.root = &w.roots[i] // a mount point that is named too is entered
		}
	}
	// A name past the limits will be refused, and so would all below it.
	if f.Err != nil || f.Warning != nil || !f.Mode.IsDir() || f.Name != "" && format.CheckName(f.Name) != nil {
		return w.yield(f)
	}
	if w.opts.NoRecursion || w.opts.OneFileSystem && !f.ID.SameFileSystem(f.root.id) {
		return w.yield(f)
	}

	// A directory is listed first, so that one that can't be read is not taken for empty.
	var children disk.Children
	path, _ := relativeTo(f.root.name, f.Name)
	dir, err := w.finder.enter(f.root, path)
	if err == nil {
		children, err = dir.List()
	}
	if allCanEnter := f.Mode&0o111 == 0o111; err == nil && len(children) > 0 && !allCanEnter {
		_, err = dir.Stat(".", false)
	}
	f.Err = err
	if err != nil {
		return w.yield(f)
	}
	if w.opts.ExcludeCaches && isCache(dir, children) {
		children = disk.Children{{Name: cacheTag}}
	}
	rules, err = rules.enter(dir, children)
	if err != nil && !w.yield(File{Name: f.Name, Err: err, root: f.root}) {
		return false
	}
	if !w.yield(f) {
		return false
	}

	w.above = append(w.above, f.ID)
	defer func() { w.above = w.above[:len(w.above)-1] }()
	for _, child := range children {
		if !w.visitChild(&f, child, rules) {
			return false
		}
	}
	return true
}

func (w *walker) visitChild(parent *File, child disk.Child, rules ignores) bool {
	f := File{Name: child.Name, Followed: w.opts.Follow, NeedsStat: true, root: parent.root}
	if parent.Name != "" {
		f.Name = parent.Name + "/" + child.Name
	}
	if !child.Regular {
		f.Followed = f.Followed || w.opts.Followed[f.Name]
		f.fillInfo(&w.finder)
	}
	// Only a link can loop. A directory may well have the ID of one above it, as
	// btrfs subvolumes do over NFS.
	if f.ViaLink && f.Mode.IsDir() && slices.Contains(w.above, f.ID) {
		f.Followed = false
		f.ViaLink = false
		f.fillInfo(&w.finder)
		f.Warning = errors.New("not followed, since it loops back to a directory above it")
	}

	isDir := f.Err == nil && f.Mode.IsDir()
	if w.exclude != nil && w.exclude.Ignores(f.Name, f.typed(), isDir) || rules.ignores(child.Name, isDir) {
		return true
	}
	if isDir {
		rules = rules.relativeTo(child.Name)
	}
	return w.visit(f, rules)
}
