package pack

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"sync"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// One goroutine gives the files to the writer, and can't be helped by more cores.
// So all that it can be spared is done ahead of it, in three stages:
//
//  1. The walk gathers files into runs of neighbours.
//  2. Loaders take a run each. They open its files, and read and prepare those that fit its buffer.
//  3. The others are cut into parts, which loaders read and prepare too; see parts.go.
const (
	runFiles   = 64
	runBytes   = 2 << 20
	maxLoaders = 8 // each holds up to five handles
)

func runsFor(loaders int) int  { return 2*loaders + min(2, loaders-1) }
func partsFor(loaders int) int { return loaders + 1 }

func loaderMemory(loaders int) int64 {
	return int64(runsFor(loaders)*runBytes + partsFor(loaders)*maxPart)
}

// reserveLoaders returns how many loaders the job can afford, with at most a
// quarter of the memory that the writer can do without.
func reserveLoaders(j *job.Job, writerNeeds int64) int {
	loaders := min(j.Threads(), maxLoaders, max(1, disk.SpareHandles()/6-2))
	for loaders > 1 && loaderMemory(loaders) > j.Memory().Less(writerNeeds).Bytes()/4 {
		loaders--
	}
	j.Reserve(loaderMemory(loaders))
	return loaders
}

// loadedFile is a file with all that the disk has to say about it.
type loadedFile struct {
	walk.File
	whole    entry.Stretch // all its content; Last is unset if it is too large for its run, or is changing
	parts    *partedFile   // nil unless it is read ahead in parts
	target   string
	xattrs   []format.Xattr
	xattrErr error
}

type fileRun struct {
	files  []loadedFile
	room   buffer.Loan   // for their content
	chunks []entry.Chunk // room for the chunks of that
	loaded chan struct{} // gets a value each time that all of files are loaded
}

// loading is what the stages share.
type loading struct {
	ctx      context.Context // ends when nothing more is wanted
	loaders  int
	xattrs   bool
	onlyStat bool                  // no file is opened
	preparer entry.Preparer        // nil if the writer is none
	wanted   func(*walk.File) bool // whether a large file is worth reading ahead

	tasks chan func(*loader) // never full
	parts partQueue
}

// run calls add for each of the files, in order, until that fails.
func (l *loading) run(j *job.Job, files iter.Seq[walk.File], add func(*loadedFile) error) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(j.Context())
	defer stop()

	runs := runsFor(l.loaders)
	l.ctx, l.parts = ctx, newPartQueue(partsFor(l.loaders))
	l.tasks = make(chan func(*loader), runs+cap(l.parts.free))
	free, started, ready := make(chan *fileRun, runs), make(chan *fileRun, runs), make(chan *fileRun, runs)
	for range runs {
		free <- &fileRun{loaded: make(chan struct{}, 1)}
	}
	running.Go(func() {
		defer close(started)
		gatherRuns(ctx, files, free, func(run *fileRun) {
			l.tasks <- func(own *loader) { own.loadRun(run) }
			started <- run
		})
	})
	running.Go(func() {
		defer close(l.tasks)
		defer close(l.parts.ordered)
		defer close(ready)
		for run := range started {
			<-run.loaded
			large := l.planParts(run)
			ready <- run
			l.startParts(large)
		}
	})
	for range l.loaders {
		running.Go(func() {
			own := &loader{loading: l}
			defer own.finder.Close()
			for task := range l.tasks {
				task(own)
			}
		})
	}

	for run := range ready {
		for i := range run.files {
			if err := j.Err(); err != nil {
				return err
			}
			if err := add(&run.files[i]); err != nil {
				return err
			}
			run.files[i].parts.discard()
		}
		run.files = run.files[:0]
		free <- run
	}
	return j.Err()
}

func gatherRuns(ctx context.Context, files iter.Seq[walk.File], free <-chan *fileRun, submit func(*fileRun)) {
	var run *fileRun
	for f := range files {
		if run == nil {
			select {
			case run = <-free:
			case <-ctx.Done():
				return
			}
		}
		run.files = append(run.files, loadedFile{File: f})
		if len(run.files) == runFiles {
			submit(run)
			run = nil
		}
	}
	if run != nil {
		submit(run)
	}
}

// loader is the state of one goroutine that loads.
type loader struct {
	*loading
	finder walk.Finder
	room   []byte // what is left of the run's
}

func (l *loader) loadRun(run *fileRun) {
	run.room.Settle()
	if run.room.Buffer == nil && !l.onlyStat {
		run.room.Buffer = buffer.New(runBytes)
	}
	l.room, run.chunks = run.room.Buffer, run.chunks[:0]
	for i := range run.files {
		f := &run.files[i]
		if f.Err == nil && (l.xattrs || !f.Mode.IsDir()) {
			f.Err = l.load(f)
		}
		if f.whole.Last && l.preparer != nil {
			f.whole.Loan, f.whole.Chunks = &run.room, run.chunks[len(run.chunks):]
			l.preparer.Prepare(&f.whole)
			run.chunks = append(run.chunks, f.whole.Chunks...) // in place, once there is room for a whole run's
		}
	}
	run.loaded <- struct{}{}
}

func (l *loader) load(f *loadedFile) error {
	dir, base, err := l.finder.Find(&f.File)
	switch {
	case err != nil:
	case f.Mode.IsRegular() && l.onlyStat:
		if f.Unseen {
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
	if err == nil && f.Mode.IsRegular() && f.Size < int64(len(l.room)) {
		// Asking for one byte more shows in one call that the file ends where it should.
		var n int
		n, err = file.ReadAt(l.room[:f.Size+1], 0)
		if errors.Is(err, io.EOF) {
			err = nil
		}
		if int64(n) == f.Size {
			f.whole, l.room = entry.Stretch{Data: l.room[:n], Last: true}, l.room[n:]
		}
	}
	return cmp.Or(err, file.Close())
}
