package archive

import (
	"cmp"
	"sync"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/place"
	"github.com/huffar/huffar/format"
)

// largeFile is a file of several pieces, which are written in any order under a
// temporary name. Each piece opens the file anew, so no number of unfinished
// files holds any handle.
type largeFile struct {
	head *format.Record

	mu      sync.Mutex
	temp    string // "" until it is made, and once it is gone
	written int64
	size    int64 // -1 until the last piece is seen
	over    bool  // finished or abandoned
}

func (x *extractor) writePiece(worker int, t task, data []byte) bool {
	w, l, r := x.dest.Worker(worker), t.file, t.record
	spot, f, err := l.reopen(w, x.target(r.Name))
	if err == nil {
		if err = x.reserve(r); err == nil {
			_, err = writeSparse(f, data, r.Start)
		}
		if err == nil && !r.More {
			err = f.Truncate(r.Start + r.Size)
		}
		err = cmp.Or(err, f.Close())
	}
	if err != nil {
		x.abandon(worker, t, err)
		return false
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	if l.written += r.Size; !r.More {
		l.size = r.Start + r.Size
	}
	if l.over || l.written != l.size {
		return !l.over
	}
	x.restore(spot.Dir, spot.Base, l.head, true)
	if err, l.over = spot.Rename(), true; err == nil {
		l.temp = ""
	}
	x.conclude(l.head, l.size, err)
	return err == nil
}

func (l *largeFile) reopen(w *place.Worker, name string) (spot place.Spot, f disk.File, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.over:
		err = errReported
	case l.temp != "":
		if spot, err = w.Aside(name, l.temp); err == nil {
			f, err = spot.Dir.Reopen(l.temp)
		}
	default:
		if spot, err = w.Aside(name, disk.TempName()); err == nil {
			err = spot.CheckFree()
		}
		if err == nil {
			f, err = spot.Dir.Create(spot.Base, private)
		}
		if err == nil {
			l.temp = spot.Base
		}
	}
	return spot, f, err
}

// open opens the file for reading, finished or not.
func (l *largeFile) open(dir disk.Dir, base string, delivered bool) (disk.File, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.temp == "" && !delivered {
		return disk.File{}, errNotOnDisk
	}
	return dir.Open(cmp.Or(l.temp, base), false)
}

// abandon reports whether the file was still under way. Unless told to keep it,
// it removes what there is.
func (l *largeFile) abandon(x *extractor, worker int, keep bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.temp != "" && !keep {
		// Windows can't remove it while another piece is being written; then the next call does.
		if dir, _, err := x.dest.Worker(worker).Parent(x.target(l.head.Name), false); err == nil && dir.Remove(l.temp) == nil {
			l.temp = ""
		}
	}
	underWay := !l.over
	l.over = true
	return underWay
}

func (x *extractor) discardUnfinished() {
	for _, l := range x.large {
		l.abandon(x, x.coordinator(), false)
	}
}
