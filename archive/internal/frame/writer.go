package frame

import (
	"io"
	"sync/atomic"

	"github.com/huffar/huffar/format"
)

// Writer writes an archive's frames in order, and never seeks. It writes nothing
// before the first frame. Only Written may be called while another call runs.
type Writer struct {
	w        io.Writer
	features format.Features
	written  atomic.Int64
	front    []byte // room for all that goes before a payload
}

// NewWriter returns a Writer that writes to w.
func NewWriter(w io.Writer) *Writer { return &Writer{w: w} }

// Require gives the archive required features. It comes before the first frame.
func (w *Writer) Require(features uint32) { w.features.Required |= features }

// Written returns the number of bytes written so far.
func (w *Writer) Written() int64 { return w.written.Load() }

// Next returns the offset that the next frame will have. A segment's table needs it.
func (w *Writer) Next() int64 { return max(w.Written(), int64(format.HeaderSize)) }

// Write writes a frame, and returns where it lies.
func (w *Writer) Write(kind format.FrameKind, table, payload []byte) (format.Span, error) {
	offset := w.Next()
	w.front = w.front[:0]
	if w.Written() == 0 {
		w.front = w.features.AppendHeader(w.front)
	}
	w.front = format.AppendFrame(w.front, kind, offset, table, payload)
	for _, part := range [][]byte{w.front, payload} {
		if err := w.write(part); err != nil {
			return format.Span{}, err
		}
	}
	return format.Span{Offset: offset, Length: w.Written() - offset}, nil
}

// Finish writes the page table and the footer.
func (w *Writer) Finish(pageTable []byte, totals format.Totals) error {
	span, err := w.Write(format.PageTableFrame, pageTable, nil)
	if err != nil {
		return err
	}
	_, err = w.Write(format.FooterFrame, w.features.AppendFooter(nil, format.Footer{PageTable: span, Totals: totals}), nil)
	return err
}

func (w *Writer) write(b []byte) error {
	if len(b) == 0 {
		return nil
	}
	n, err := w.w.Write(b)
	w.written.Add(int64(n))
	if err == nil && n < len(b) {
		return io.ErrShortWrite
	}
	return err
}
