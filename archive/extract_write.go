package archive

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/place"
	"github.com/huffar/huffar/format"
)

// private is the mode of a file until it is fit to have its own.
const private fs.FileMode = 0o600

func (x *extractor) mode(r *format.Record) fs.FileMode {
	mode := disk.FileMode(uint32(r.Mode))
	if !x.opts.Owner {
		mode &^= fs.ModeSetuid | fs.ModeSetgid
	}
	return mode
}

// isPlain reports whether a file can have its final mode from the start.
func (x *extractor) isPlain(r *format.Record) bool {
	return x.mode(r) == x.mode(r).Perm() && (r.Extra == nil || !x.opts.Owner && !x.opts.Xattrs)
}

// restore sets what an entry has besides content; its mode only if asked, or if
// the rest may have changed that. What fails is reported, but the entry stays.
func (x *extractor) restore(dir disk.Dir, base string, r *format.Record, setMode bool) {
	check := func(what string, err error) bool {
		if err != nil {
			x.report.fail(errorIn(r.Name, fmt.Errorf("can't set its %s: %w", what, err)))
		}
		return err == nil
	}
	mode := x.mode(r)
	if r.Extra != nil && (x.opts.Owner || x.opts.Xattrs) {
		// In this order, since a new owner clears capabilities and setuid.
		h := headerOf(r)
		if x.opts.Owner && h.Owner != nil {
			if uid, gid := x.owners.resolve(*h.Owner); !check("owner", dir.Chown(base, uid, gid)) {
				mode &^= fs.ModeSetuid | fs.ModeSetgid
			}
		}
		// An ACL sets the mode, which may bar writing the other attributes.
		for _, attr := range slices.Backward(h.Xattrs) {
			if x.opts.Xattrs {
				check("attribute "+attr.Name, dir.SetXattr(base, attr))
			}
		}
		setMode = true
	}
	if setMode && r.Kind != format.Symlink {
		check("mode", dir.Chmod(base, mode))
	}
	check("time", dir.SetModTime(base, modTime(r)))
}

func (x *extractor) writeSymlink(worker int, r *format.Record) error {
	spot, err := x.dest.Worker(worker).Make(x.target(r.Name), func(dir disk.Dir, base string) error {
		return dir.Symlink(base, r.Extra.Target)
	})
	if err != nil {
		return err
	}
	x.restore(spot.Dir, spot.Base, r, false)
	return spot.Finish(nil)
}

// writeSmall writes a file of one piece. Its data has been checked, so it goes
// straight to its name if that is free.
func (x *extractor) writeSmall(worker int, r *format.Record, data []byte) error {
	w, mode, plain := x.dest.Worker(worker), private, x.isPlain(r)
	if plain {
		mode = x.mode(r)
	}
	var f disk.File
	spot, err := w.Make(x.target(r.Name), func(dir disk.Dir, base string) (err error) {
		f, err = dir.Create(base, mode)
		return err
	})
	if err != nil {
		return err
	}
	if err = x.reserve(r); err == nil {
		var end int64
		if end, err = writeSparse(f, data, 0); err == nil && end < r.Size {
			err = f.Truncate(r.Size)
		}
	}
	setMode := !plain || !w.GotMode(f, x.target(r.Name), mode)
	if err = cmp.Or(err, f.Close()); err == nil {
		x.restore(spot.Dir, spot.Base, r, setMode)
	}
	return spot.Finish(err)
}

// writeSparse leaves holes for long runs of zeros, and returns where its last
// write ended. offset is where data goes in a new file.
func writeSparse(f disk.File, data []byte, offset int64) (end int64, err error) {
	const block, minRun = 4 << 10, 32 << 10
	written := 0
	flush := func(upTo int) {
		if err == nil && upTo > written {
			_, err = f.WriteAt(data[written:upTo], offset+int64(written))
			end = offset + int64(upTo)
		}
	}
	zeroBlock := func(at int) bool { return data[at] == 0 && isZero(data[at:min(at+block, len(data))]) }
	for at := 0; at+minRun <= len(data); at += block {
		start := at
		for at < len(data) && zeroBlock(at) {
			at += block
		}
		if at-start >= minRun {
			flush(start)
			written = at
		}
	}
	flush(len(data))
	return end, err
}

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
	err = spot.Finish(nil)
	l.temp, l.over = "", true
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
func (l *largeFile) open(dir disk.Dir, base string) (disk.File, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return dir.Open(cmp.Or(l.temp, base), false)
}

// abandon removes what there is of the file, and reports whether it was still under way.
func (l *largeFile) abandon(x *extractor, worker int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.temp != "" {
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
		l.abandon(x, x.coordinator())
	}
}

type madeDir struct {
	record  *format.Record
	existed bool
}

func (x *extractor) makeDir(r *format.Record) {
	existed, err := x.dest.Worker(x.coordinator()).Mkdir(x.target(r.Name), x.mode(r).Perm())
	if err == nil {
		x.dirs = append(x.dirs, madeDir{r, existed})
	}
	x.conclude(r, 0, err)
}

// finishDirs comes last, since writing changes a directory's time, and goes from
// the inside out, since a mode may bar the way in.
func (x *extractor) finishDirs() {
	slices.SortStableFunc(x.dirs, func(a, b madeDir) int {
		return format.CompareNames(x.target(b.record.Name), x.target(a.record.Name))
	})
	for _, d := range x.dirs {
		dir, base, err := x.dest.Worker(x.coordinator()).Parent(x.target(d.record.Name), false)
		var info disk.Info
		if err == nil {
			info, err = dir.Stat(base, false)
		}
		if err == nil && !info.Mode.IsDir() {
			err = disk.ErrNotDir
		}
		switch {
		case err != nil:
			x.report.fail(errorIn(d.record.Name, err))
		case d.existed && errors.Is(dir.SetModTime(base, info.ModTime), fs.ErrPermission):
			x.report.warn(errorIn(d.record.Name, errors.New("belongs to someone else, so it keeps its mode and time")))
		default:
			x.restore(dir, base, d.record, info.Mode&disk.Permissions != x.mode(d.record))
		}
	}
}
