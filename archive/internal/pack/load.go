package pack

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// With small files, system calls take longer than packing does. So several
// goroutines open and read them, a run of neighbours each, ahead of the one that
// gives them to the Writer in order.
const (
	runFiles   = 64
	runBytes   = 1 << 20
	maxLoaders = 6 // each holds up to five handles
)

// loadedFile is a file with all that the disk has to say about it.
type loadedFile struct {
	walk.File
	content  []byte // nil if it is too large for its run, or is changing
	target   string
	xattrs   []format.Xattr
	xattrErr error
}

type fileRun struct {
	files  []loadedFile
	room   []byte        // for their content
	loaded chan struct{} // gets a value each time that all of files are loaded
}

// loadAhead calls add for each file of the tree, in order, until that fails.
func loadAhead(j *job.Job, tree *walk.Tree, xattrs bool, add func(*loadedFile) error) error {
	ctx, stop := context.WithCancel(j.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()

	loaders := min(j.Threads(), maxLoaders, max(1, disk.SpareHandles()/6-2))
	runs := 2*loaders + 2
	free, unloaded, ordered := make(chan *fileRun, runs), make(chan *fileRun, runs), make(chan *fileRun, runs)
	for range runs {
		free <- &fileRun{loaded: make(chan struct{}, 1)}
	}
	running.Go(func() {
		defer close(ordered)
		defer close(unloaded)
		gatherRuns(ctx, tree, free, func(run *fileRun) {
			unloaded <- run
			ordered <- run
		})
	})
	for range loaders {
		running.Go(func() {
			l := loader{xattrs: xattrs}
			defer l.finder.Close()
			for run := range unloaded {
				l.loadRun(run)
			}
		})
	}

	for run := range ordered {
		<-run.loaded
		for i := range run.files {
			if err := j.Err(); err != nil {
				return err
			}
			if err := add(&run.files[i]); err != nil {
				return err
			}
		}
		run.files = run.files[:0]
		free <- run
	}
	return j.Err()
}

func gatherRuns(ctx context.Context, tree *walk.Tree, free <-chan *fileRun, submit func(*fileRun)) {
	var run *fileRun
	for f := range tree.Files() {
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

type loader struct {
	xattrs bool
	finder walk.Finder
	room   []byte // what is left of the run's
}

func (l *loader) loadRun(run *fileRun) {
	if run.room == nil {
		run.room = buffer.New(runBytes)
	}
	l.room = run.room
	for i := range run.files {
		if f := &run.files[i]; f.Err == nil && (l.xattrs || !f.Mode.IsDir()) {
			f.Err = l.load(f)
		}
	}
	run.loaded <- struct{}{}
}

func (l *loader) load(f *loadedFile) error {
	dir, base, err := l.finder.Find(&f.File)
	switch {
	case err != nil:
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
	file, err := dir.Open(base, f.Followed)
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
			f.content, l.room = l.room[:n], l.room[n:]
		}
	}
	return cmp.Or(err, file.Close())
}
