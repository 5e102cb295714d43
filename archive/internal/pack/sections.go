package pack

import (
	"cmp"
	"errors"
	"io"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/internal/buffer"
)

// Larger sections are not read ahead. A writer that wants them packs so slowly that
// reading costs it nothing, and their buffers would be large.
const maxSection = 4 << 20

// largeFile is a file that loaders read ahead, a section each.
//
// Reading ahead is only an optimisation. Each section opens the file again, and is used
// only if the file is unchanged. From the first that is not, the file is read in the
// ordinary way, which reports what has happened to it.
type largeFile struct {
	file      walk.File
	count     int64       // of its sections
	abandoned atomic.Bool // the remaining sections need not be read

	// These belong to the goroutine that takes the sections.
	queue   *sectionQueue
	taken   int64
	current *section // the latest taken; or nil
	err     error    // the disk has failed to read a section
}

// section is a write.Section with its buffer. It is reused.
type section struct {
	write.Section
	buffer buffer.Loan
	err    error         // errChanged, or the disk's
	loaded chan struct{} // receives a value each time that the fields above are set
}

// sectionQueue has the sections of all files, in order.
type sectionQueue struct{ free, ordered chan *section }

func newSectionQueue(count int) sectionQueue {
	q := sectionQueue{make(chan *section, count), make(chan *section, count)}
	for range count {
		q.free <- &section{loaded: make(chan struct{}, 1)}
	}
	return q
}

// chooseLarge returns the files of a loaded batch that are to be read ahead by sections.
func (a *readAhead) chooseLarge(b *batch) (large []*largeFile) {
	if a.writer == nil || a.writer.SectionSize() > maxSection {
		return nil
	}
	size := int64(a.writer.SectionSize())
	for i := range b.files {
		// A sparse file's holes are better skipped, and one with several names may not be read at all.
		f := &b.files[i]
		if f.Err == nil && f.Mode.IsRegular() && !f.whole.Last && f.Size > 0 && !f.Sparse && !f.Linked && a.isWanted(&f.File) {
			f.large = &largeFile{file: f.File, count: (f.Size-1)/size + 1, queue: &a.sections}
			large = append(large, f.large)
		}
	}
	return large
}

// startSections gives the files' sections to the loaders, as buffers become free.
func (a *readAhead) startSections(large []*largeFile) {
	for _, f := range large {
		for i := range f.count {
			select {
			case s := <-a.sections.free:
				a.tasks <- func(l *loader) {
					s.err = l.loadSection(s, f, i)
					s.loaded <- struct{}{}
				}
				a.sections.ordered <- s
			case <-a.ctx.Done():
				return
			}
		}
	}
}

var errChanged = errors.New("the file has changed")

func (l *loader) loadSection(s *section, f *largeFile, index int64) (err error) {
	if f.abandoned.Load() {
		return errChanged
	}
	file, err := l.finder.Open(l.ctx, &f.file)
	if err != nil {
		return errChanged
	}
	defer func() { err = cmp.Or(err, file.Close()) }()

	size := l.writer.SectionSize()
	s.buffer.Settle()
	if s.buffer.Buffer == nil {
		s.buffer.Buffer = buffer.New(size + 1) // as long as a segment's, so that the writer can swap them
	}
	offset := index * int64(size)
	s.Data = s.buffer.Buffer[:min(int64(size), f.file.Size-offset)]
	s.Last = index == f.count-1
	s.Loan = &s.buffer
	n, err := file.ReadAt(s.Data, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if now, err := file.Stat(); n < len(s.Data) || err != nil || !isUnchanged(now, f.file.Info) {
		return errChanged
	}
	l.writer.Prepare(&s.Section)
	return nil
}

func isUnchanged(now, before disk.Info) bool {
	return now.ID == before.ID && now.Size == before.Size && now.ModTime.Equal(before.ModTime)
}

// next returns the next section, or nil if there is none that can be used.
func (f *largeFile) next() *write.Section {
	if f == nil || f.abandoned.Load() {
		return nil
	}
	f.advance()
	if f.current != nil && f.current.err == nil {
		return &f.current.Section
	}
	if f.current != nil && !errors.Is(f.current.err, errChanged) {
		f.err = f.current.err
	}
	f.abandoned.Store(true)
	return nil
}

// advance frees the current section, and waits for the next, if there is one.
func (f *largeFile) advance() {
	if f.current != nil {
		f.queue.free <- f.current
		f.current = nil
	}
	if f.taken == f.count {
		return
	}
	f.taken++
	f.current = <-f.queue.ordered
	if f.current != nil { // nil if the job has ended
		<-f.current.loaded
	}
}

// discard frees all of the file's sections, so that the next file's come next in the queue.
func (f *largeFile) discard() {
	if f == nil {
		return
	}
	f.abandoned.Store(true)
	f.advance()
	for f.current != nil {
		f.advance()
	}
}
