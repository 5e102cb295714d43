package entry

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
)

// ErrReported marks a failure that is reported to the job elsewhere.
var ErrReported = errors.New("reported")

// Piece is a part of an entry's content.
type Piece struct {
	Start, Size int64  // in the content
	Data        []byte // of length Size, or nil for a hole; valid until the call returns
	Last        bool   // the content ends with it
}

// CopyTo fills as much of dst as the piece has from an offset in the content on,
// and returns how many bytes that is.
func (p Piece) CopyTo(dst []byte, offset int64) int {
	skip := offset - p.Start
	dst = dst[:min(int64(len(dst)), p.Size-skip)]
	if p.Data == nil {
		clear(dst)
		return len(dst)
	}
	return copy(dst, p.Data[skip:])
}

// WriteTo writes the piece's bytes.
func (p Piece) WriteTo(w io.Writer) (written int64, err error) {
	if p.Data != nil {
		n, err := w.Write(p.Data)
		return int64(n), err
	}
	for written < p.Size && err == nil {
		var n int
		n, err = w.Write(zeros[:min(int64(len(zeros)), p.Size-written)])
		written += int64(n)
	}
	return written, err
}

// HoleSkipper is content that can skip zeros without reading them.
type HoleSkipper interface {
	// SkipHole skips a multiple of unit bytes, all zeros, and returns how many.
	SkipHole(unit int64) int64
}

// Content reads the pieces of an entry as bytes. It is a HoleSkipper.
type Content struct {
	ctx  context.Context // a hole can be of any length, and costs no input that could fail
	next func() (Piece, error)
	rest Piece // what is unread of the latest piece
	err  error // from next; it is not called again
}

// NewContent returns the content whose pieces next gives in order, and then io.EOF.
func NewContent(ctx context.Context, next func() (Piece, error)) *Content {
	return &Content{ctx: ctx, next: next}
}

// Ready returns nil if there is a byte to read, and otherwise why not.
func (c *Content) Ready() error {
	for c.err == nil && c.rest.Size == 0 {
		c.rest, c.err = c.next()
	}
	if c.err == nil && c.rest.Data == nil && c.ctx.Err() != nil {
		return context.Cause(c.ctx)
	}
	return c.err
}

// take cuts at most limit bytes from the front of rest.
func (c *Content) take(limit int64) Piece {
	front := Piece{Start: c.rest.Start, Size: min(limit, c.rest.Size)}
	if c.rest.Data != nil {
		front.Data = c.rest.Data[:front.Size]
		c.rest.Data = c.rest.Data[front.Size:]
	}
	c.rest.Start += front.Size
	c.rest.Size -= front.Size
	return front
}

func (c *Content) Read(p []byte) (int, error) {
	if err := c.Ready(); err != nil {
		return 0, err
	}
	front := c.take(int64(len(p)))
	return front.CopyTo(p, front.Start), nil
}

// WriteTo lets io.Copy work without a buffer.
func (c *Content) WriteTo(w io.Writer) (written int64, err error) {
	for {
		switch err := c.Ready(); {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF is a failure
			return written, nil
		case err != nil:
			return written, err
		}
		limit := int64(math.MaxInt64)
		if c.rest.Data == nil {
			limit = int64(len(zeros))
		}
		n, err := c.take(limit).WriteTo(w)
		written += n
		if err != nil {
			return written, err
		}
	}
}

// NextPiece returns what is unread of the current piece. Ready must have returned nil.
func (c *Content) NextPiece() Piece { return c.take(c.rest.Size) }

// SkipHole implements HoleSkipper.
func (c *Content) SkipHole(unit int64) int64 {
	if c.Ready() != nil || c.rest.Data != nil {
		return 0
	}
	return c.take(c.rest.Size / unit * unit).Size
}

// zeros is never written to, so it takes no memory.
var zeros [256 << 10]byte

// IsZero reports whether b has only zeros.
func IsZero(b []byte) bool {
	for len(b) > 0 {
		n := min(len(b), len(zeros))
		if !bytes.Equal(b[:n], zeros[:n]) {
			return false
		}
		b = b[n:]
	}
	return true
}
