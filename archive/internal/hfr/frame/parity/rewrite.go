package parity

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"

	"github.com/huffar/huffar/format"
)

// ErrBeyondRepair is in the class of format.ErrDamaged.
var ErrBeyondRepair = fmt.Errorf("%w beyond what its parity can repair", format.ErrDamaged)

// WriteArchive writes the archive as it was first written, by giving the image's frames
// to a new Writer. It checks each one's CRCs on the way. After an error, what has
// been written is of no use.
func (im *Image) WriteArchive(ctx context.Context, dst io.Writer, threads int) error {
	switch {
	case im.lost > 0:
		return fmt.Errorf("%w: %d of its %d sectors of 4 KiB stay lost", ErrBeyondRepair, im.lost, len(im.sectors))
	case im.footer == nil:
		return fmt.Errorf("%w: its end is lost", ErrBeyondRepair)
	}
	in := bufio.NewReaderSize(io.NewSectionReader(im, 0, im.size), 64<<10)
	header, _ := in.Peek(format.HeaderSize)
	features, err := format.ParseHeader(header)
	switch {
	case errors.Is(err, format.ErrNewerFormat):
		return err
	case err != nil || Share(features) == 0:
		return fmt.Errorf("%w: its header is lost", ErrBeyondRepair)
	}
	w := NewWriter(dst, Share(features), threads)
	if _, err := io.CopyN(w, in, int64(format.HeaderSize)); err != nil {
		return err
	}

	var stored []byte
	for offset := int64(format.HeaderSize); ctx.Err() == nil; offset += int64(len(stored)) {
		var head format.Head
		head, stored, err = readFrame(in, offset, im.size, stored)
		if errors.Is(err, format.ErrNewerFormat) {
			return err
		}
		// The Writer has put its own parity frames where the image's are.
		isFooter := head.Kind == format.FooterFrame
		if err != nil || !IsFrame(head.Kind) && offset != w.offset || isFooter != (offset == im.end) {
			return fmt.Errorf("%w: the frame at offset %d stays damaged", ErrBeyondRepair, offset)
		}
		if err := w.replay(head.Kind, stored); err != nil || isFooter {
			return err
		}
	}
	return context.Cause(ctx)
}

// readFrame reads and checks the frame at offset, using room if it is large enough.
func readFrame(in *bufio.Reader, offset, size int64, room []byte) (format.Head, []byte, error) {
	b, _ := in.Peek(format.HeadSize)
	head, err := format.ParseHead(b, offset)
	if err != nil {
		return head, nil, err
	}
	length := int(head.Span().Length)
	if int64(length) > size-offset {
		return head, nil, format.ErrTruncated
	}
	stored := slices.Grow(room[:0], length)[:length]
	_, err = io.ReadFull(in, stored)
	tableEnd := format.HeadSize + head.TableLength
	return head, stored, errors.Join(err, head.CheckTable(stored[format.HeadSize:tableEnd]), head.CheckPayload(stored[tableEnd:]))
}

// replay writes a frame of an existing archive, given in any number of parts.
func (w *Writer) replay(kind format.FrameKind, parts ...[]byte) error {
	switch {
	case IsFrame(kind):
		return nil
	case kind == format.FooterFrame:
		return w.Finish(slices.Concat(parts...)[format.HeadSize:])
	}
	for _, part := range parts {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	if kind == format.SegmentFrame || kind == format.SealedSegmentFrame {
		return w.EndSegment()
	}
	return nil
}

// Checker tells whether an archive has the parity that it should, by rule P2.
type Checker struct {
	writer    *Writer
	got, want hash.Hash // of the parity frames and the footer, whose heads say where they lie
}

// NewChecker returns a Checker for the archive with this header.
func NewChecker(features format.Features, threads int) *Checker {
	c := &Checker{writer: NewWriter(io.Discard, Share(features), threads), got: sha256.New(), want: sha256.New()}
	c.writer.parity = c.want
	_, _ = c.writer.Write(features.AppendHeader(nil)) // neither destination fails
	return c
}

// Add takes the next frame's stored bytes, in any number of parts.
func (c *Checker) Add(kind format.FrameKind, parts ...[]byte) {
	if IsFrame(kind) || kind == format.FooterFrame {
		for _, part := range parts {
			c.got.Write(part)
		}
	}
	_ = c.writer.replay(kind, parts...)
}

// Matches reports whether the parity is right, once the footer has been added.
func (c *Checker) Matches() bool { return bytes.Equal(c.got.Sum(nil), c.want.Sum(nil)) }
