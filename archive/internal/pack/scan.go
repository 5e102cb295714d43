package pack

import (
	"os"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
)

// An update packs in two steps: Scan tells what there is, and RunFiles reads what has changed.

// Tree returns the paths that are on the disk.
func (p *Packer) Tree() *walk.Tree { return p.tree }

// Scan gives look each entry that Run would write, and its file, which is nil for
// standard input. Both are good until look returns. Scan opens no file, and passes
// over archive, which may be nil. An error from look counts as one in reading the file.
func (p *Packer) Scan(archive *os.File, look func(*entry.Entry, *walk.File) error) error {
	if archive != nil {
		p.output, _ = disk.StatFile(archive) // what has no stat is not in the tree
	}
	ahead := loading{loaders: p.loaders, xattrs: p.opts.Xattrs, onlyStat: true}
	err := ahead.run(p.job, p.tree.Files(), func(f *loadedFile) error {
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
