package pack

import (
	"cmp"
	"errors"
	"io"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/walk"
)

// A writer that wants longer stretches packs so slowly that reading for itself
// costs it nothing, and the parts' buffers would be large.
const maxPart = 4 << 20

// partedFile is a file that loaders read ahead, a stretch each.
//
// Reading ahead is only a short cut. Each part opens the file anew, and counts
// only if it finds the file as it was. From the first that doesn't, the file is
// read in the ordinary way, which tells what has become of it.
type partedFile struct {
	file      walk.File
	count     int64       // of its parts
	abandoned atomic.Bool // the remaining parts need not be read

	// These belong to the goroutine that takes the parts.
	queue *partQueue
	taken int64
	held  *part // the latest taken; or nil
	err   error // the disk has failed to read a part
}

// part is one stretch on its way. Parts are reused.
type part struct {
	entry.Stretch
	room   buffer.Loan
	err    error         // errChanged, or the disk's
	loaded chan struct{} // gets a value each time that the fields above are set
}

// partQueue has the parts of all files, in order.
type partQueue struct{ free, ordered chan *part }

func newPartQueue(parts int) partQueue {
	q := partQueue{make(chan *part, parts), make(chan *part, parts)}
	for range parts {
		q.free <- &part{loaded: make(chan struct{}, 1)}
	}
	return q
}

// planParts chooses the files of a loaded run that are read in parts.
func (l *loading) planParts(run *fileRun) (large []*partedFile) {
	if l.preparer == nil || l.preparer.StretchSize() > maxPart {
		return nil
	}
	size := int64(l.preparer.StretchSize())
	for i := range run.files {
		// A sparse file's holes are better skipped, and one with several names may not be read at all.
		f := &run.files[i]
		if f.Err == nil && f.Mode.IsRegular() && !f.whole.Last && f.Size > 0 && !f.Sparse && !f.Linked && l.wanted(&f.File) {
			f.parts = &partedFile{file: f.File, count: (f.Size-1)/size + 1, queue: &l.parts}
			large = append(large, f.parts)
		}
	}
	return large
}

// startParts gives the files' parts to the loaders, as buffers become free.
func (l *loading) startParts(large []*partedFile) {
	for _, f := range large {
		for i := range f.count {
			select {
			case p := <-l.parts.free:
				l.tasks <- func(own *loader) {
					p.err = own.loadPart(p, f, i)
					p.loaded <- struct{}{}
				}
				l.parts.ordered <- p
			case <-l.ctx.Done():
				return
			}
		}
	}
}

var errChanged = errors.New("the file is not as it was")

func (l *loader) loadPart(p *part, f *partedFile, index int64) error {
	if f.abandoned.Load() {
		return errChanged
	}
	file, err := l.finder.Open(l.ctx, &f.file)
	if err != nil {
		return errChanged
	}
	return cmp.Or(l.readPart(p, f, index, file), file.Close())
}

func (l *loader) readPart(p *part, f *partedFile, index int64, file disk.File) error {
	size := l.preparer.StretchSize()
	p.room.Settle()
	if p.room.Buffer == nil {
		p.room.Buffer = buffer.New(size + 1)
	}
	offset := index * int64(size)
	length := min(int64(size), f.file.Size-offset)
	p.Data, p.Last, p.Loan = p.room.Buffer[:length], index == f.count-1, &p.room
	n, err := file.ReadAt(p.Data, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if now, err := file.Stat(); n < len(p.Data) || err != nil || !isUnchanged(now, f.file.Info) {
		return errChanged
	}
	l.preparer.Prepare(&p.Stretch)
	return nil
}

func isUnchanged(now, before disk.Info) bool {
	return now.ID == before.ID && now.Size == before.Size && now.ModTime.Equal(before.ModTime)
}

// next returns the next stretch, or nil if there is none that counts.
func (f *partedFile) next() *entry.Stretch {
	if f == nil || f.abandoned.Load() {
		return nil
	}
	f.take()
	if f.held != nil && f.held.err == nil {
		return &f.held.Stretch
	}
	if f.held != nil && !errors.Is(f.held.err, errChanged) {
		f.err = f.held.err
	}
	f.abandoned.Store(true)
	return nil
}

// take frees the part that is held, and waits for the next, if there is one.
func (f *partedFile) take() {
	if f.held != nil {
		f.queue.free <- f.held
		f.held = nil
	}
	if f.taken == f.count {
		return
	}
	f.taken++
	f.held = <-f.queue.ordered
	if f.held != nil { // or the job has ended
		<-f.held.loaded
	}
}

// discard frees all of the file's parts, so that the next file's come next.
func (f *partedFile) discard() {
	if f == nil {
		return
	}
	f.abandoned.Store(true)
	f.take()
	for f.held != nil {
		f.take()
	}
}
