// Package frame turns frames into stored bytes and back. It is the only code
// that knows heads, offsets and their CRCs; to the layers above, a frame is a
// table and a payload at some span.
//
// A [Writer] writes frames in order. A [Reader] fetches them by their spans, and
// its [Scanner] reads them all in order, going on past damage.
package frame

import (
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Frame is a frame whose head and table hold.
type Frame struct {
	features format.Features // of its archive
	head     format.Head
	table    []byte
	stored   []byte // the payload, unchecked; short if the archive is cut off
}

// Kind returns what the frame holds.
func (f *Frame) Kind() format.FrameKind { return f.head.Kind }

// Span returns where the frame lies.
func (f *Frame) Span() format.Span { return f.head.Span() }

// PayloadLength returns how long the payload should be.
func (f *Frame) PayloadLength() int { return f.head.PayloadLength }

// Records parses the table of a segment or a page.
func (f *Frame) Records() ([]format.Record, error) {
	return f.features.ParseTable(f.head, f.table, ColumnCoder{})
}

// Pages parses the page table.
func (f *Frame) Pages() ([]format.Page, error) { return format.ParsePageTable(f.head, f.table) }

// Footer parses the footer.
func (f *Frame) Footer() (format.Footer, error) { return format.ParseFooter(f.table) }

// Payload checks the payload, which takes a pass over it. In spite of a fault it
// returns what there is, since pieces that pass their own CRCs are whole.
func (f *Frame) Payload() (payload []byte, fault error) {
	return f.stored, job.ErrorAt(f.head.Offset, f.head.CheckPayload(f.stored))
}

// ColumnCoder packs the columns of tables with lz.
type ColumnCoder struct{ Level int }

// Pack implements format.Coder.
func (c ColumnCoder) Pack(dst, src []byte) ([]byte, error) {
	return codec.Compress(dst, src, codec.LZ, c.Level)
}

// Unpack implements format.Coder.
func (ColumnCoder) Unpack(dst, src []byte) error { return codec.Decompress(dst, src, codec.LZ) }
