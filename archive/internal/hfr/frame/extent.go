package frame

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// This file decides which bytes of a file are its archive: those from the header to
// the footer that the frames' lengths lead to. Whatever follows is a trailer, even
// if it ends with the footer and the parity of an archive that was there before.

// allFrames is a limit that no walk reaches.
const allFrames = math.MaxInt

// walkHeads follows the frames' lengths from the header on, and returns the last head
// that it has read: the footer's, the one at stop, or the one after limit others.
func walkHeads(ctx context.Context, at io.ReaderAt, stop int64, limit int) (head format.Head, err error) {
	const readSize = 128 << 10 // for runs of short frames, such as parity
	var room, window []byte
	for offset := int64(format.HeaderSize); ctx.Err() == nil; limit-- {
		if len(window) < format.HeadSize {
			size := format.HeadSize
			if head.Kind.Skippable() {
				size = readSize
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
		if err != nil || head.Kind == format.FooterFrame || offset == stop || limit == 0 {
			return head, job.ErrorAt(offset, err)
		}
		length := head.Span().Length
		offset += length
		window = window[min(length, int64(len(window))):]
	}
	return head, context.Cause(ctx)
}

// archiveEnd returns where the archive ends that starts the size bytes of at. That
// is size if damage hides the way to its footer.
func archiveEnd(ctx context.Context, at io.ReaderAt, size int64) int64 {
	footer, err := walkHeads(ctx, at, -1, allFrames)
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
}

// readTrailer reads a trailer that lies at offset, as far as needed to describe it.
// It fails if the trailer starts with a frame of a newer format.
func readTrailer(ctx context.Context, r io.Reader, offset int64) (trailer, error) {
	t := trailer{offset: offset}
	room := make([]byte, 64<<10)
	var data []byte // from the first byte that is not 0
	var dataRead int64
	for first := true; t.data <= parity.MaxForeign && ctx.Err() == nil; first = false {
		n, err := io.ReadFull(r, room)
		b := room[:n]
		if _, err := format.ParseHead(b, offset); first && err != nil && !job.IsDamage(err) {
			return t, job.ErrorAt(offset, err)
		}
		if dataRead == 0 {
			b = bytes.TrimLeft(b, "\x00")
		}
		data = append(data, b[:min(len(b), len(format.Magic)-len(data))]...)
		if used := len(bytes.TrimRight(b, "\x00")); used > 0 {
			t.data = dataRead + int64(used)
		}
		dataRead += int64(len(b))
		if err == io.EOF || err == io.ErrUnexpectedEOF { //nolint:errorlint // a wrapped EOF is a failure
			break
		}
		if err != nil {
			return t, job.ErrorAt(offset, err)
		}
	}
	t.isArchive = string(data) == format.Magic
	return t, context.Cause(ctx)
}

// fault returns the damage that the trailer is.
func (t trailer) fault() error {
	if t.isArchive {
		return job.ErrorAt(t.offset, job.Broken(16, "another archive follows the footer, and is not read"))
	}
	what := "the bytes after the footer are no part of the archive"
	if t.data == 0 {
		what = "zeros pad the archive after its footer"
	}
	return job.ErrorAt(t.offset, fmt.Errorf("%w; %w", job.Broken(16, "%s", what), job.Classed(ErrRepairable, "repairing leaves them out")))
}

// reportTrailer returns the trailer's fault, unless that is only worth a warning: padding
// is, and so is other data after an archive that has parity, like any damage that it covers.
func (r *Reader) reportTrailer(t trailer, features format.Features) (fault error) {
	r.hasOtherData.Store(t.data > parity.MaxForeign)
	if r.job.Verifies() || t.isArchive || t.data > 0 && parity.Share(features) == 0 {
		return t.fault()
	}
	r.job.Warn(t.fault())
	return nil
}

// HasOtherData reports whether the reading has found more data after the archive than damage explains.
func (r *Reader) HasOtherData() bool { return r.hasOtherData.Load() }

// trim leaves any trailer out of what is read from now on, and returns it.
func (r *Reader) trim() (t trailer, found bool, err error) {
	end := archiveEnd(r.healer.ctx, r.src, r.size)
	if end == r.size {
		return t, false, nil
	}
	rest := r.src.Section(end, r.size)
	defer rest.Close()
	r.size = end
	t, err = readTrailer(r.healer.ctx, rest, end)
	return t, true, err
}

// A local file's first frames are checked when it is opened. A disk may seek for each.
const framesChecked = 32

// endsEarly reports whether the first frames lead past the page table that the file's
// last bytes point to, or to another one.
func (r *Reader) endsEarly(pageTable format.Span) bool {
	if r.src.Traits().Gap > 0 || !r.IsWorthConfirming() || r.healer.image.Load() != nil {
		return false
	}
	head, err := walkHeads(r.healer.ctx, r.src, pageTable.Offset, framesChecked)
	r.isConfirmed = err == nil && head.Span() == pageTable
	return err == nil && !r.isConfirmed && (head.Kind == format.FooterFrame || head.Kind.Skippable() || head.Kind.Plain() == format.PageTableFrame)
}

// IsWorthConfirming reports whether a job that looks up single names should spend reads
// on the archive's start: if those are known to be cheap, or parity could hide a mistake.
func (r *Reader) IsWorthConfirming() bool {
	return r.src.File().ID != disk.ID{} || parity.Share(r.features) > 0
}

// IsConfirmed reports whether the ends are known to be those of the archive that starts the file.
func (r *Reader) IsConfirmed() bool { return r.isConfirmed || r.healer.image.Load() != nil }
