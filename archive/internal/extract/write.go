package extract

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"syscall"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/internal/remedy"
)

// private is the mode of a file until it is complete.
const private fs.FileMode = 0o600

func (x *extractor) writeSymlink(worker int, h *entry.Header) error {
	path, err := x.dest.Worker(worker).Make(x.path(h.Name), func(dir disk.Dir, base string) error {
		return dir.Symlink(base, h.Target)
	})
	if err != nil {
		return err
	}
	x.restore(path.Dir, path.Base, h, false)
	return path.Finish(nil)
}

// writeSpecial makes a FIFO or a device. A device gives its owner the hardware, so
// neither is made unasked.
func (x *extractor) writeSpecial(worker int, h *entry.Header) error {
	typeBits := entry.TypeBits(h.Kind)
	if !x.opts.Devices {
		x.job.Warn(job.ErrorIn(h.Name, remedy.Errorf("skipped: a %s is made only with %s", entry.DescribeType(typeBits), remedy.Devices)))
		return entry.ErrReported
	}
	path, err := x.dest.Worker(worker).Make(x.path(h.Name), func(dir disk.Dir, base string) error {
		return dir.MakeNode(base, typeBits, h.Major, h.Minor)
	})
	if errors.Is(err, syscall.EPERM) && entry.IsDevice(h.Kind) {
		return fmt.Errorf("%w: only root can make a device", err)
	}
	if err != nil {
		return err
	}
	x.restore(path.Dir, path.Base, h, true)
	return path.Finish(nil)
}

// writeSmall writes a file of one piece. Its data has been checked, so it goes
// straight to its name if that is free.
func (x *extractor) writeSmall(worker int, h *entry.Header, p entry.Piece) error {
	w := x.dest.Worker(worker)
	mode := private
	plain := x.canCreateWithMode(h)
	if plain {
		mode = x.mode(h)
	}
	var f disk.File
	path, err := w.Make(x.path(h.Name), func(dir disk.Dir, base string) (err error) {
		f, err = dir.Create(base, mode)
		return err
	})
	if err != nil {
		return err
	}
	err = x.reserve(h.Name, p.Size)
	if err == nil {
		err = x.writeWhole(f, p)
	}
	setMode := !plain || !w.HasMode(f, x.path(h.Name), mode)
	err = cmp.Or(err, f.Close())
	if err == nil {
		x.restore(path.Dir, path.Base, h, setMode)
	}
	return path.Finish(err)
}

func (x *extractor) writeWhole(f disk.File, p entry.Piece) error {
	end, err := x.writePiece(f, p)
	if err == nil && end < p.Size {
		return f.Truncate(p.Size)
	}
	return err
}

// writePiece returns where its last write ended.
func (x *extractor) writePiece(f disk.File, p entry.Piece) (end int64, err error) {
	if !x.opts.NoSparse {
		return writeSparse(f, p.Data, p.Start)
	}
	written, err := p.WriteTo(cancelableWriter{x.job, io.NewOffsetWriter(f, p.Start)})
	return p.Start + written, err
}

// cancelableWriter ends with the job, since a hole can be of any length.
type cancelableWriter struct {
	job *job.Job
	io.Writer
}

func (w cancelableWriter) Write(p []byte) (int, error) {
	if w.job.Err() != nil {
		return 0, entry.ErrReported
	}
	return w.Writer.Write(p)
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
