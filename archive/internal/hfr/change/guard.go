package change

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// This file keeps an update from discarding what the user did not ask to discard.

// checkReplacement refuses, without Delete, to let a link or a device take the place
// of stored content that it most likely stands for.
func (d *diff) checkReplacement(e *entry.Entry, f *candidate) error {
	if d.Delete || e.Kind == format.Dir || entry.HasContent(e.Kind) {
		return nil
	}
	what := entry.DescribeType(entry.TypeBits(e.Kind))
	next := f.firstBelow()
	switch {
	case next < len(d.Entries) && entry.Within(d.Entries[next].Name(), e.Name):
		const kept = "is a %s now, but the archive has entries below it, which are kept; "
		if e.Kind == format.Symlink {
			return remedy.Errorf(kept+"%s stores what it leads to, and %s removes them", what, remedy.Follow, remedy.Delete)
		}
		return remedy.Errorf(kept+"%s removes them", what, remedy.Delete)
	case f.old != nil && e.Kind == format.Symlink && f.old.Size() > 0 && f.old.Header().Followed:
		return remedy.Errorf("the file that it led to is gone, and its entry is kept; %s stores the link in its place", remedy.Delete)
	}
	return nil
}

// findEmptied looks for a path that had content and now has none, as when its disk is
// not mounted or the program that writes it has failed.
func (d *diff) findEmptied(roots []walk.Root) {
	files := slices.Clone(d.candidates)
	slices.SortFunc(files, func(a, b *candidate) int { return format.CompareNames(a.header.Name, b.header.Name) })
	for _, root := range roots {
		var lost, left content
		first, _ := d.Search(root.Name)
		for i := first; i < len(d.Entries) && entry.Within(d.Entries[i].Name(), root.Name); i++ {
			if c := d.Entries[i]; d.isDropped(c) {
				lost = max(lost, contentOf(c.Kind(), c.Size()))
			} else if d.seen[i] {
				left = max(left, contentOf(c.Kind(), c.Size()))
			}
		}
		first, _ = slices.BinarySearchFunc(files, root.Name, func(f *candidate, name string) int { return format.CompareNames(f.header.Name, name) })
		isStdin := false
		for _, f := range files[first:] {
			if !entry.Within(f.header.Name, root.Name) {
				break
			}
			left = max(left, contentOf(f.header.Kind, f.size))
			if f.target != nil {
				left = max(left, contentOf(format.File, f.target.size))
			}
			isStdin = isStdin || f.stdin
		}
		switch {
		case lost <= left:
		case isStdin:
			d.stdinHadData = true
		case d.emptied == "":
			d.emptied = root.Path
		}
	}
}

// content grades what there is at or below a name.
type content int

const (
	onlyDirs content = iota
	emptyFiles
	someBytes
)

func contentOf(kind format.Kind, size int64) content {
	switch {
	case size > 0:
		return someBytes
	case kind != format.Dir:
		return emptyFiles
	}
	return onlyDirs
}

// warnOfPaths reports paths that are unlikely to do what the user meant.
func (d *diff) warnOfPaths(roots []walk.Root) {
	if d.Delete && !slices.ContainsFunc(roots, func(r walk.Root) bool { return r.IsDir }) {
		d.Job.Warn(remedy.Errorf("no PATH is a directory, so %s can find no file gone; name the directory that had it", remedy.Delete))
	}
	d.warnOfPrefix(roots)
	const mostWarnings = 10
	warnings := 0
	for _, root := range roots {
		dir, name := d.otherSpelling(root)
		if name == "" {
			continue
		}
		d.Job.Warn(job.ErrorIn(root.Path, remedy.Errorf("is stored as %s, but seems to belong at %s; to store it there, give %s %s %s", root.Name, name, remedy.DirAndPath, dir, name)))
		warnings++
		if warnings == mostWarnings {
			return
		}
	}
}

// warnOfPrefix reports a path that is new to the archive, but that it has below the
// directories that all its names start with.
func (d *diff) warnOfPrefix(roots []walk.Root) {
	if len(d.Entries) == 0 || d.Pack.Prefix != "" {
		return
	}
	first, last := d.Entries[0].Name(), d.Entries[len(d.Entries)-1].Name()
	// A prefix has no entry of its own, so it is a directory above the first one.
	for prefix, _ := disk.Split(first); prefix != ""; prefix, _ = disk.Split(prefix) {
		if !entry.Within(last, prefix) {
			continue
		}
		for _, root := range roots {
			if root.Name == "" || d.has(root.Name) || !d.has(prefix+"/"+root.Name) {
				continue
			}
			if _, name := d.otherSpelling(root); name == "" {
				d.Job.Warn(job.ErrorIn(root.Path, remedy.Errorf("is stored as %s, but seems to belong at %s/%s; to store it there, give %s %s", root.Name, prefix, root.Name, remedy.Prefix, prefix)))
				return
			}
		}
	}
}

// otherSpelling looks for another end of the root's absolute path that the archive has
// a place for. It returns that name and the directory where it starts, or "".
func (d *diff) otherSpelling(root walk.Root) (dir, name string) {
	top, _, _ := strings.Cut(root.Name, "/")
	if root.Path == "" || d.Pack.Prefix != "" || root.Name != "" && !root.Shortened && d.has(top) {
		return "", ""
	}
	absolute, err := filepath.Abs(root.Path)
	if err != nil {
		return "", ""
	}
	volume := filepath.VolumeName(absolute)
	absolute = filepath.ToSlash(absolute[len(volume):])
	for i := range len(absolute) - 1 {
		if absolute[i] != '/' {
			continue
		}
		name := absolute[i+1:]
		parent, _ := disk.Split(name)
		// A single part that is the last of a longer name may well be another file's name.
		isCandidate := name != root.Name && (parent != "" || root.Name == "" && d.hasNoScannedFile())
		if isCandidate && (d.has(name) || root.Shortened && !d.has(root.Name) && d.has(parent)) {
			return filepath.FromSlash(volume + path.Clean(absolute[:i+1])), name
		}
	}
	return "", ""
}

// has reports whether the archive has an entry at or below a name.
func (d *diff) has(name string) bool {
	i, _ := d.Search(name)
	return i < len(d.Entries) && entry.Within(d.Entries[i].Name(), name)
}

func (d *diff) hasNoScannedFile() bool { return !slices.Contains(d.seen, true) }
