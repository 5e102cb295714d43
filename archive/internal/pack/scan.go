package pack

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// An update packs in two steps: Scan tells what there is, and RunFiles reads what has changed.

// Roots returns the paths, under the names that they are stored by. Standard input is one of them.
func (p *Packer) Roots() []walk.Root {
	roots := p.tree.Roots()
	if p.stdin {
		roots = append(roots, walk.Root{Name: p.opts.StdinName})
	}
	for i := range roots {
		roots[i].Name = strings.TrimSuffix(p.prefix+roots[i].Name, "/")
	}
	return roots
}

// FindGone calls gone for each of the entries whose file is known to be deleted. They
// are given by their names, in order. It comes after Scan.
func FindGone[E entry.Listed](p *Packer, entries iter.Seq[E], gone func(E)) {
	absences := p.tree.Absences(func(dir *walk.File) {
		for name := dir.Name; !p.unreadable[name]; name, _ = disk.Split(name) {
			if name == "" {
				p.unreadable[dir.Name] = true
				p.job.Fail(job.ErrorIn(dir.Path(), fmt.Errorf("can't tell which of its files are gone: %w", dir.Err)))
				return
			}
		}
	})
	defer absences.Close()
	for e := range entries {
		name, ok := strings.CutPrefix(e.Name(), p.prefix)
		if ok && p.job.Err() == nil && absences.IsGone(name, e.Kind() == format.Dir) {
			gone(e)
		}
	}
}

// Scan gives look each entry that Run would write, and its file, which is nil for
// standard input. Both are good until look returns. Scan opens no file, and passes
// over archive, which may be nil. An error from look counts as one in reading the file.
func (p *Packer) Scan(archive *os.File, look func(*entry.Entry, *walk.File) error) error {
	if archive != nil {
		p.output, _ = disk.StatFile(archive) // what has no stat is not in the tree
	}
	p.unreadable = map[string]bool{}
	ahead := loading{loaders: p.loaders, xattrs: p.opts.Xattrs, onlyStat: true}
	err := ahead.run(p.job, p.tree.Files(), func(f *loadedFile) error {
		if f.Err != nil && !errors.Is(f.Err, fs.ErrNotExist) {
			p.unreadable[f.Name] = true
		}
		e, err := p.describe(f)
		if e == nil {
			return err
		}
		if err := look(e, &f.File); err != nil {
			return p.skip(f.Path(), err)
		}
		p.noteLinks(e, f)
		return nil
	})
	if err == nil && p.stdin {
		err = job.ErrorIn(p.opts.StdinName, look(p.stdinEntry(), nil))
	}
	if err == nil {
		p.warnOfDoubts()
	}
	return err
}

// RunFiles is Run for some regular files from Scan, in any order, and then standard
// input. None of them is made a hard link to another. It clears files as it goes, to free their memory.
func (p *Packer) RunFiles(files []*walk.File, w entry.Writer) (job.Stats, error) {
	p.linked = nil
	each := func(yield func(walk.File) bool) {
		for i, f := range files {
			files[i] = nil
			again := *f
			again.Warning = nil // Scan has told it
			if !yield(again) {
				return
			}
		}
	}
	if err := p.addAll(each, w); err != nil {
		return job.Stats{}, err
	}
	err := w.Close()
	return w.Stats(), err
}
