// Package extent decides which bytes of a file are its archive: those from the header to
// the footer that the frames' lengths lead to. Whatever follows is a trailer, even
// if it ends with the footer and the parity of an archive that was there before.
package extent

import (
	"bytes"
	"context"
	"io"
	"math"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// WalkHeads follows the frames' lengths from the header on, and returns the last head
// that it has read: the footer's, the first of kind stop, or the one after limit others.
func WalkHeads(ctx context.Context, at io.ReaderAt, stop format.FrameKind, limit int) (head format.Head, err error) {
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

// End returns where the archive ends that starts the size bytes of at. That
// is size if damage hides the way to its footer.
func End(ctx context.Context, at io.ReaderAt, size int64) int64 {
	footer, err := WalkHeads(ctx, at, format.FooterFrame, math.MaxInt)
	if err != nil {
		return size
	}
	return min(size, footer.Offset+footer.Span().Length)
}

// Trailer describes the bytes that follow an archive.
type Trailer struct {
	Offset    int64
	Data      int64 // from its first byte that is not 0 to its last; exact up to parity.MaxForeign
	IsArchive bool  // the data starts with the magic
}

// ReadTrailer reads as much from offset on as it takes to describe that, and returns
// nil if nothing is there. It fails at a frame of a newer format.
func ReadTrailer(ctx context.Context, at io.ReaderAt, offset int64) (*Trailer, error) {
	room := make([]byte, 32<<10)
	b, err := medium.Fill(at, room, offset)
	if len(b) == 0 {
		return nil, err
	}
	if _, err := format.ParseHead(b, offset); err != nil && !job.IsDamage(err) {
		return nil, job.ErrorAt(offset, err)
	}
	t := &Trailer{Offset: offset}
	var start []byte // of the data
	for length := int64(0); len(b) > 0 && t.Data <= parity.MaxForeign && ctx.Err() == nil; {
		offset += int64(len(b))
		if length == 0 {
			b = bytes.TrimLeft(b, "\x00")
		}
		start = append(start, b[:min(len(b), len(format.Magic)-len(start))]...)
		if used := len(bytes.TrimRight(b, "\x00")); used > 0 {
			t.Data = length + int64(used)
		}
		length += int64(len(b))
		b, err = medium.Fill(at, room, offset)
		if err != nil {
			return nil, err
		}
	}
	t.IsArchive = string(start) == format.Magic
	return t, context.Cause(ctx)
}
