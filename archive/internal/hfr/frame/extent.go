package frame

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// This file decides which bytes of a file are its archive: those from the header to
// the footer that the frames' lengths lead to. Whatever follows is a trailer, even
// if it ends with the footer and the parity of an archive that was there before.

// walkHeads follows the frames' lengths from the header on, and returns the last head
// that it has read: the footer's, the first of kind stop, or the one after limit others.
func walkHeads(ctx context.Context, at io.ReaderAt, stop format.FrameKind, limit int) (head format.Head, err error) {
	var room, window []byte
	for offset := int64(format.HeaderSize); ctx.Err() == nil; limit-- {
		if len(window) < format.HeadSize {
			size := format.HeadSize
			if head.Kind.Skippable() {
				size = 128 << 10 // parity is thousands of short frames
			}
			if cap(room) < size {
				room = make([]byte, size)
			}
			window, err = medium.Fill(at, room[:size], offset)
			if err != nil {
				return head, err
			}
		}
		head, err = format.ParseHead(window, offset)
		if err != nil || head.Kind == format.FooterFrame || head.Kind.Plain() == stop || limit == 0 {
			return head, job.ErrorAt(offset, err)
		}
		offset += head.Span().Length
		window = window[min(head.Span().Length, int64(len(window))):]
	}
	return head, context.Cause(ctx)
}

// archiveEnd returns where the archive ends that starts the size bytes of at. That
// is size if damage hides the way to its footer.
func archiveEnd(ctx context.Context, at io.ReaderAt, size int64) int64 {
	footer, err := walkHeads(ctx, at, format.FooterFrame, math.MaxInt)
	if err != nil {
		return size
	}
	return min(size, footer.Offset+footer.Span().Length)
}

// trailer describes the bytes that follow an archive.
type trailer struct {
	offset    int64
	data      int64 // from its first byte that is not 0 to its last; exact up to parity.MaxForeign
	isArchive bool  // the data starts with the magic
	isFault   bool  // it has been reported as damage, and not as a warning
}

// readTrailer reads as much from offset on as it takes to describe that, and returns
// nil if nothing is there. It fails at a frame of a newer format.
func readTrailer(ctx context.Context, at io.ReaderAt, offset int64) (*trailer, error) {
	room := make([]byte, 32<<10)
	b, err := medium.Fill(at, room, offset)
	if len(b) == 0 {
		return nil, err
	}
	if _, err := format.ParseHead(b, offset); err != nil && !job.IsDamage(err) {
		return nil, job.ErrorAt(offset, err)
	}
	t := &trailer{offset: offset}
	var start []byte // of the data
	for length := int64(0); len(b) > 0 && t.data <= parity.MaxForeign && ctx.Err() == nil; {
		offset += int64(len(b))
		if length == 0 {
			b = bytes.TrimLeft(b, "\x00")
		}
		start = append(start, b[:min(len(b), len(format.Magic)-len(start))]...)
		if used := len(bytes.TrimRight(b, "\x00")); used > 0 {
			t.data = length + int64(used)
		}
		length += int64(len(b))
		b, err = medium.Fill(at, room, offset)
		if err != nil {
			return nil, err
		}
	}
	t.isArchive = string(start) == format.Magic
	return t, context.Cause(ctx)
}

var errTrailer = errors.Join(format.ErrDamaged, ErrRepairable)

// fault returns the damage that the trailer is.
func (t *trailer) fault() error {
	if t.isArchive {
		return job.ErrorAt(t.offset, job.Broken(16, "another archive follows the footer, and is not read"))
	}
	if t.data == 0 {
		return job.ErrorAt(t.offset, job.Classed(errTrailer, "zeros follow the archive, as from a tape or dd, and are ignored; %s trims them", remedy.Repair))
	}
	return job.ErrorAt(t.offset, job.Classed(errTrailer, "the data from here on is no part of the archive, and is ignored; %s writes the archive alone", remedy.RepairElsewhere))
}

// reportTrailer tells the job, once, of anything that follows the archive's end. Padding is only
// a warning. So is other data after an archive that has parity, like any damage that parity covers.
func (r *repairingReader) reportTrailer(at io.ReaderAt, end int64, hasParity bool) error {
	if r.trailer.Load() != nil {
		return nil
	}
	t, err := readTrailer(r.ctx, at, end)
	if t == nil || err != nil {
		return err
	}
	t.isFault = r.job.Verifies() || t.isArchive || t.data > 0 && !hasParity
	switch isFirst := r.trailer.CompareAndSwap(nil, t); {
	case t.isFault:
		r.job.Damage(t.fault())
	case isFirst:
		r.job.Warn(t.fault())
	}
	return nil
}

// HasOtherData reports whether the reading has found more data after the archive than damage explains.
func (r *Reader) HasOtherData() bool {
	t := r.in.trailer.Load()
	return t != nil && t.data > parity.MaxForeign
}
