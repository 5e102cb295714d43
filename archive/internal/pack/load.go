package pack

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"sync"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// One goroutine gives the files to the writer, and more cores can't speed it up. So
// as much work as possible is done ahead of it, in three stages:
//
//  1. The walk gathers neighbouring files into batches.
//  2. Loaders take a batch each. They open its files, and read and prepare those that fit its buffer.
//  3. Loaders read and prepare the larger files by sections; see sections.go.
const (
	batchFiles = 64
	batchBytes = 2 << 20
	maxLoaders = 8 // each holds up to five handles
)

func batchesFor(loaders int) int  { return 2*loaders + min(2, loaders-1) }
func sectionsFor(loaders int) int { return loaders + 1 }

func loaderMemory(loaders int) int64 {
	return int64(batchesFor(loaders)*batchBytes + sectionsFor(loaders)*maxSection)
}

// reserveLoaders returns how many loaders the job can afford, with at most a
// quarter of the memory that the writer does not need.
func reserveLoaders(j *job.Job, writerMemory int64) int {
	loaders := min(j.Threads(), maxLoaders, max(1, disk.SpareHandles()/6-2))
	for loaders > 1 && loaderMemory(loaders) > j.Memory().Sub(writerMemory).Bytes()/4 {
		loaders--
	}
	j.Reserve(loaderMemory(loaders))
	return loaders
}

// loadedFile is a file with what a loader has read of it.
type loadedFile struct {
	walk.File
	whole    write.Section // all its content; Last is unset if it is too large for its batch or a section, or is changing
	large    *largeFile    // nil unless it is read ahead by sections
	target   string
	xattrs   []format.Xattr
	xattrErr error
}

type batch struct {
	files  []loadedFile
	buffer buffer.Loan   // for their content
	chunks []write.Chunk // backs the Chunks of their sections
	loaded chan struct{} // receives a value each time that all files are loaded
}

// readAhead loads files in parallel, and hands them out in order.
type readAhead struct {
	xattrs   bool
	statOnly bool                  // no file is opened
	writer   *write.Writer         // prepares the sections; nil for other formats
	isWanted func(*walk.File) bool // whether a large file is worth reading ahead

	ctx      context.Context
	cancel   context.CancelFunc
	running  sync.WaitGroup
	tasks    chan func(*loader) // never full
	sections sectionQueue

	free, ready chan *batch
	current     *batch // the one that next takes files from; or nil
	taken       int    // of its files
}

// start begins to load the files. It must be followed by stop.
func (a *readAhead) start(ctx context.Context, loaders int, files iter.Seq[walk.File]) {
	batches := batchesFor(loaders)
	a.ctx, a.cancel = context.WithCancel(ctx)
	a.sections = newSectionQueue(sectionsFor(loaders))
	a.tasks = make(chan func(*loader), batches+sectionsFor(loaders))
	a.free = make(chan *batch, batches)
	a.ready = make(chan *batch, batches)
	for range batches {
		a.free <- &batch{loaded: make(chan struct{}, 1)}
	}
	started := make(chan *batch, batches)
	a.running.Go(func() {
		defer close(started)
		a.gather(files, func(b *batch) {
			a.tasks <- func(l *loader) { l.loadBatch(b) }
			started <- b
		})
	})
	a.running.Go(func() {
		defer close(a.tasks)
		defer close(a.sections.ordered)
		defer close(a.ready)
		for b := range started {
			<-b.loaded
			large := a.chooseLarge(b)
			a.ready <- b
			a.startSections(large)
		}
	})
	for range loaders {
		a.running.Go(func() {
			l := &loader{readAhead: a}
			defer l.finder.Close()
			for task := range a.tasks {
				task(l)
			}
		})
	}
}

// stop returns when nothing more is being loaded.
func (a *readAhead) stop() {
	a.cancel()
	a.running.Wait()
}

// next returns the next file, which is valid until the next call. It returns nil
// after the last, or once the context has ended.
func (a *readAhead) next() *loadedFile {
	if b := a.current; b != nil {
		b.files[a.taken-1].large.discard()
		if a.taken == len(b.files) {
			b.files = b.files[:0]
			a.free <- b
			a.current = nil
		}
	}
	if a.current == nil {
		a.current = <-a.ready
		a.taken = 0
	}
	if a.current == nil || a.ctx.Err() != nil {
		a.current = nil
		return nil
	}
	a.taken++
	return &a.current.files[a.taken-1]
}

func (a *readAhead) gather(files iter.Seq[walk.File], submit func(*batch)) {
	var b *batch
	for f := range files {
		if b == nil {
			select {
			case b = <-a.free:
			case <-a.ctx.Done():
				return
			}
		}
		b.files = append(b.files, loadedFile{File: f})
		if len(b.files) == batchFiles {
			submit(b)
			b = nil
		}
	}
	if b != nil {
		submit(b)
	}
}

// loader is the state of one goroutine that loads.
type loader struct {
	*readAhead
	finder walk.Finder
	space  []byte // the unused part of the batch's buffer
}

func (l *loader) loadBatch(b *batch) {
	b.buffer.Settle()
	if b.buffer.Buffer == nil && !l.statOnly {
		b.buffer.Buffer = buffer.New(batchBytes)
	}
	l.space = b.buffer.Buffer
	b.chunks = b.chunks[:0]
	for i := range b.files {
		f := &b.files[i]
		if f.Err == nil && (l.xattrs || !f.Mode.IsDir()) {
			f.Err = l.load(f)
		}
		if f.whole.Last && l.writer != nil {
			f.whole.Loan = &b.buffer
			f.whole.Chunks = b.chunks[len(b.chunks):]
			l.writer.Prepare(&f.whole)
			b.chunks = append(b.chunks, f.whole.Chunks...) // allocates nothing once it has grown to a batch's worth
		}
	}
	b.loaded <- struct{}{}
}

func (l *loader) load(f *loadedFile) error {
	dir, base, err := l.finder.Find(&f.File)
	switch {
	case err != nil:
	case f.Mode.IsRegular() && l.statOnly:
		if f.NeedsStat {
			f.Info, err = dir.Stat(base, f.Followed)
		}
	case f.Mode.IsRegular():
		err = l.read(f, dir, base)
	case f.Mode&fs.ModeSymlink != 0:
		f.target, err = dir.Readlink(base)
	}
	if err == nil && l.xattrs {
		f.xattrs, f.xattrErr = dir.Xattrs(base, f.Followed)
	}
	return err
}

func (l *loader) read(f *loadedFile, dir disk.Dir, base string) error {
	file, err := dir.OpenWaiting(l.ctx, base, f.Followed)
	if err != nil {
		return err
	}
	f.Info, err = file.Stat()
	isOneSection := l.writer == nil || f.Size <= int64(l.writer.SectionSize())
	if err == nil && f.Mode.IsRegular() && isOneSection && f.Size < int64(len(l.space)) {
		// Asking for one byte more shows in one call that the file ends where it should.
		var n int
		n, err = file.ReadAt(l.space[:f.Size+1], 0)
		if errors.Is(err, io.EOF) {
			err = nil
		}
		if int64(n) == f.Size {
			f.whole = write.Section{Data: l.space[:n], Last: true}
			l.space = l.space[n:]
		}
	}
	return cmp.Or(err, file.Close())
}
