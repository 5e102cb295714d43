package extract

import (
	"cmp"
	"errors"
	"sync"
	"syscall"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/place"
)

// largeFile is a file of several pieces, which are written in any order under a
// temporary name. Each piece opens the file anew, so no number of unfinished
// files holds any handle.
type largeFile struct {
	x      *extractor
	header entry.Header

	mu      sync.Mutex
	temp    string // "" until it is made, and once it is gone
	written int64
	size    int64 // -1 until the last piece is seen
	ended   bool  // finished or abandoned
}

func (x *extractor) Create(h entry.Header) entry.File {
	l := &largeFile{x: x, header: h, size: -1}
	x.large = append(x.large, l)
	x.mu.Lock()
	x.firstLarge[h.Name] = cmp.Or(x.firstLarge[h.Name], l)
	x.mu.Unlock()
	if err := x.checkName(h.Name); err != nil {
		l.Abandon(x.dispatcher(), err)
	}
	return l
}

func (l *largeFile) Put(worker int, p entry.Piece) bool {
	defer l.x.job.Advance(p.Size)
	path, f, err := l.reopen(l.x.dest.Worker(worker))
	if err == nil {
		err = cmp.Or(l.write(f, p), f.Close())
	}
	if err != nil {
		l.Abandon(worker, err)
		return false
	}
	return l.count(path, p) && isReadable(&l.header)
}

func (l *largeFile) write(f disk.File, p entry.Piece) error {
	if err := l.x.reserve(l.header.Name, p.Size); err != nil {
		return err
	}
	if _, err := l.x.writePiece(f, p); err != nil || !p.Last {
		return err
	}
	return f.Truncate(p.Start + p.Size)
}

// count records a piece that is written, and finishes the file if none is missing.
// It reports false if the file has failed.
func (l *largeFile) count(path place.Path, p entry.Piece) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.written += p.Size
	if p.Last {
		l.size = p.Start + p.Size
	}
	if l.ended || l.written != l.size {
		return !l.ended
	}
	l.ended = true
	l.x.restore(path.Dir, path.Base, &l.header, true)
	err := path.Rename()
	if err == nil {
		l.temp = ""
	}
	l.x.recordOutcome(l.header.Name, l.size, err)
	return err == nil
}

// reopen opens the temporary file for writing, and makes it the first time.
func (l *largeFile) reopen(w *place.Worker) (path place.Path, f disk.File, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended {
		return path, f, entry.ErrReported
	}
	temp := l.temp
	if temp == "" {
		temp = disk.TempName()
	}
	path, err = w.TempPath(l.x.path(l.header.Name), temp)
	if err != nil {
		return path, f, err
	}
	if l.temp != "" {
		f, err = path.Dir.Reopen(temp)
		return path, f, err
	}
	if err := path.CheckFree(); err != nil {
		return path, f, err
	}
	f, err = path.Dir.Create(temp, private)
	if err == nil {
		l.temp = temp
	}
	return path, f, err
}

// open opens the file for reading, finished or not.
func (l *largeFile) open(dir disk.Dir, base string, failed bool) (disk.File, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.temp == "" && failed {
		return disk.File{}, errNotOnDisk
	}
	return dir.Open(cmp.Or(l.temp, base), false)
}

// Abandon leaves what there is for copies to read back, if they may need it and the disk has room.
func (l *largeFile) Abandon(worker int, cause error) {
	l.mu.Lock()
	underWay := !l.ended
	l.ended = true
	l.mu.Unlock()
	if !l.x.keepAbandoned || errors.Is(cause, syscall.ENOSPC) {
		l.discard(worker)
	}
	if underWay {
		l.x.recordOutcome(l.header.Name, 0, cause)
	}
}

func (l *largeFile) Ended() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.ended
}

// discard removes the temporary file, if there is one. Windows can't while
// another piece is being written; then the next call does.
func (l *largeFile) discard(worker int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.temp == "" {
		return
	}
	dir, _, err := l.x.dest.Worker(worker).Parent(l.x.path(l.header.Name), false)
	if err == nil {
		err = dir.Remove(l.temp)
	}
	if err == nil {
		l.temp = ""
	}
}
