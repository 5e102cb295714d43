package pack

import (
	"cmp"
	"fmt"
	"io"
	"iter"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
)

// AddFunc adds an entry to an archive. It fails as entry.Writer's Add does.
type AddFunc func(*entry.Entry, write.Content) error

// Queue reads files ahead, and hands them out one at a time.
type Queue struct {
	*Packer
	ahead  readAhead
	finder walk.Finder
	whole  memoryContent // reused for each file
}

// Queue returns a Queue, which must be closed, for some regular files from Scan that are
// to be added to w. It makes no hard links. It clears files as it goes, to free their memory.
func (p *Packer) Queue(files []*walk.File, w *write.Writer) *Queue {
	p.linked = nil
	return p.newQueue(func(yield func(walk.File) bool) {
		for i, f := range files {
			files[i] = nil
			again := *f
			again.Warning = nil // Scan has reported it
			if !yield(again) {
				return
			}
		}
	}, w, w)
}

func (p *Packer) newQueue(files iter.Seq[walk.File], w entry.Writer, hfr *write.Writer) *Queue {
	p.writer = w
	q := &Queue{Packer: p}
	q.ahead = readAhead{xattrs: p.opts.Xattrs, writer: hfr, isWanted: func(f *walk.File) bool { return !p.isOutput(f) }}
	q.ahead.start(p.job.Context(), p.loaders, files)
	return q
}

// Close stops the reading.
func (q *Queue) Close() {
	q.ahead.stop()
	q.finder.Close()
}

// AddNext gives the next file to add, or reports to the job why it is left out. It
// returns io.EOF if there are no more files. Any other error ends the job.
func (q *Queue) AddNext(add AddFunc) error {
	f := q.ahead.next()
	if f == nil {
		return cmp.Or(q.job.Err(), io.EOF)
	}
	e, err := q.describe(f)
	if e == nil {
		return err
	}
	whole := &f.whole
	if f.large != nil && f.large.count == 1 {
		whole = f.large.next()
	}
	if entry.HasContent(e.Kind) && !e.Bare && (whole == nil || !whole.Last) {
		err = q.addLarge(e, f, add)
	} else {
		q.whole.reset(whole)
		err = add(e, &q.whole)
		q.job.Advance(e.Size)
	}
	if err != nil {
		return q.skip(f.Path(), err)
	}
	q.recordLinkTarget(e, f)
	q.job.Handled(e.Name)
	return nil
}

// addLarge adds a file that is not in memory as a whole.
func (q *Queue) addLarge(e *entry.Entry, f *loadedFile, add AddFunc) error {
	file, err := q.finder.Open(q.job.Context(), &f.File)
	if err != nil {
		return err
	}
	content := &fileContent{job: q.job, file: file, info: f.Info}
	if f.large != nil {
		// The sections and the handle must be of one file, even if another has taken its name.
		if now, err := file.Stat(); err == nil && now.ID == f.ID {
			content.ahead = f.large
		}
	}
	err = add(e, content)
	switch {
	case err == nil:
		if change := content.checkUnchanged(); change != nil {
			q.warn(f.Path(), change)
		}
	case content.readFailed && q.writer.Err() != nil:
		const why = "part of it was already packed, so the archive can't be finished (exclude it to pack the rest)"
		q.job.Stop(job.ErrorIn(f.Path(), fmt.Errorf("%w; %s", withoutName(err), why)))
	}
	return cmp.Or(err, file.Close())
}

// AddStdin gives standard input to add.
func (p *Packer) AddStdin(add AddFunc) error {
	content, err := p.OpenStdin()
	if err != nil {
		return err
	}
	e := p.stdinEntry()
	if err := add(e, content); err != nil {
		return err
	}
	p.job.Handled(e.Name)
	return nil
}
