package archive

import (
	"cmp"
	"fmt"
	"io/fs"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// private is the mode of a file until it is fit to have its own.
const private fs.FileMode = 0o600

const setIDs = fs.ModeSetuid | fs.ModeSetgid

func (x *extractor) mode(r *format.Record) fs.FileMode {
	mode := disk.FileMode(uint32(r.Mode))
	// Without its own owner, a setuid program would run as whoever extracts it.
	if mode&setIDs != 0 && (!x.opts.Owner || r.Kind != format.Dir && headerOf(r).Owner == nil) {
		mode &^= setIDs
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
				mode &^= setIDs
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
	// A file system quietly clamps what it can't hold, but all hold these years.
	if check("time", dir.SetModTime(base, modTime(r))) && r.Seconds != int64(int32(r.Seconds)) {
		if info, err := dir.Stat(base, false); err == nil && info.ModTime.Unix() != r.Seconds {
			x.report.warn(errorIn(r.Name, fmt.Errorf("this disk can't hold its time, and made it %v", info.ModTime)))
		}
	}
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
