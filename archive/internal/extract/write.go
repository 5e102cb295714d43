package extract

import (
	"cmp"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
)

// private is the mode of a file until it is fit to have its own.
const private fs.FileMode = 0o600

func (x *extractor) writeSymlink(worker int, h *entry.Header) error {
	spot, err := x.dest.Worker(worker).Make(x.path(h.Name), func(dir disk.Dir, base string) error {
		return dir.Symlink(base, h.Target)
	})
	if err != nil {
		return err
	}
	x.restore(spot.Dir, spot.Base, h, false)
	return spot.Finish(nil)
}

// writeSmall writes a file of one piece. Its data has been checked, so it goes
// straight to its name if that is free.
func (x *extractor) writeSmall(worker int, h *entry.Header, p entry.Piece) error {
	w, mode, plain := x.dest.Worker(worker), private, x.isPlain(h)
	if plain {
		mode = x.mode(h)
	}
	var f disk.File
	spot, err := w.Make(x.path(h.Name), func(dir disk.Dir, base string) (err error) {
		f, err = dir.Create(base, mode)
		return err
	})
	if err != nil {
		return err
	}
	err = x.reserve(h.Name, p.Size)
	if err == nil {
		err = writeWhole(f, p)
	}
	setMode := !plain || !w.GotMode(f, x.path(h.Name), mode)
	err = cmp.Or(err, f.Close())
	if err == nil {
		x.restore(spot.Dir, spot.Base, h, setMode)
	}
	return spot.Finish(err)
}

func writeWhole(f disk.File, p entry.Piece) error {
	end, err := writeSparse(f, p.Data, 0)
	if err == nil && end < p.Size {
		return f.Truncate(p.Size)
	}
	return err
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
	zeroBlock := func(at int) bool { return data[at] == 0 && entry.IsZero(data[at:min(at+block, len(data))]) }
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
