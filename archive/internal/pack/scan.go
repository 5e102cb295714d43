package pack

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// An update packs in two steps: Scan lists the files, and a Queue reads those that have changed.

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

// FindGone calls gone for each of the entries whose file is known to be deleted.
// They must be in the order of their names. It must follow Scan.
func FindGone[E entry.Listed](p *Packer, entries iter.Seq[E], gone func(E)) {
	checker := p.tree.GoneChecker(func(dir *walk.File) {
		for name := dir.Name; !p.unreadable[name]; name, _ = disk.Split(name) {
			if name == "" {
				p.unreadable[dir.Name] = true
				p.job.Fail(job.ErrorIn(dir.Path(), fmt.Errorf("can't tell which of its files are gone: %w", dir.Err)))
				return
			}
		}
	})
	defer checker.Close()
	for e := range entries {
		name, ok := strings.CutPrefix(e.Name(), p.prefix)
		if ok && p.job.Err() == nil && checker.IsGone(name, e.Kind() == format.Dir) {
			gone(e)
		}
	}
}

// Scan calls visit with each entry that Run would write, and its file, which is nil for
// standard input. Both are valid until visit returns. Scan opens no file, and skips
// archive, which may be zero. An error from visit counts as one in reading the file.
func (p *Packer) Scan(archive disk.Info, visit func(*entry.Entry, *walk.File) error) error {
	if archive.ID != (disk.ID{}) {
		p.output.File = archive
	}
	p.unreadable = map[string]bool{}
	ahead := readAhead{xattrs: p.opts.Xattrs, statOnly: true}
	ahead.start(p.job.Context(), p.loaders, p.tree.Files())
	defer ahead.stop()
	for f := ahead.next(); f != nil; f = ahead.next() {
		if err := p.scanFile(f, visit); err != nil {
			return err
		}
	}
	err := p.job.Err()
	if err == nil && p.stdin {
		err = job.ErrorIn(p.opts.StdinName, visit(p.stdinEntry(), nil))
	}
	if err == nil {
		p.warnOfPatterns()
	}
	return err
}

func (p *Packer) scanFile(f *loadedFile, visit func(*entry.Entry, *walk.File) error) error {
	if f.Err != nil && !errors.Is(f.Err, fs.ErrNotExist) {
		p.unreadable[f.Name] = true
	}
	e, err := p.describe(f)
	if e == nil {
		return err
	}
	if err := visit(e, &f.File); err != nil {
		p.unreadable[f.Name] = true
		return p.skip(f.Path(), err)
	}
	p.recordLinkTarget(e, f)
	return nil
}
