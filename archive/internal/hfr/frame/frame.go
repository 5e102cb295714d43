// Package frame turns frames into stored bytes and back. It is the only code
// that knows heads, offsets and their CRCs; to the layers above, a frame is a
// table and a payload at some span.
//
// A [Writer] writes frames in order. A [Reader] fetches them by their spans, and
// its [Scanner] reads them all in order, going on past damage.
//
// Encryption and parity happen here, and the layers above see neither. Package
// seal has the cryptography, which keys.go applies; package parity has the erasure
// code, which heal.go turns to when something fails its CRC.
package frame

import (
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Frame is a frame whose head and table hold.
type Frame struct {
	reader   *Reader
	features format.Features // of its archive
	head     format.Head
	table    []byte         // the plaintext, if it is sealed
	stored   []byte         // the payload, unchecked; short if the archive is cut off
	spare    []byte         // room to open a sealed payload in, if stored must stay as it is
	totals   *format.Totals // from a sealed page table, for it and for the footer; else nil

	// A Pass that runs ahead sets these.
	unread     int                   // how much of the payload the archive has
	allocate   func(size int) []byte // for that
	parsed     chan struct{}         // closed once the two below are set
	records    []format.Record
	recordsErr error
}

// Kind returns what the frame holds, whether it is sealed or not.
func (f *Frame) Kind() format.FrameKind { return f.head.Kind.Plain() }

// Span returns where the frame lies.
func (f *Frame) Span() format.Span { return f.head.Span() }

// Records parses the table of a segment or a page.
func (f *Frame) Records() ([]format.Record, error) {
	if f.parsed == nil {
		return f.parseRecords()
	}
	<-f.parsed
	return f.records, f.recordsErr
}

func (f *Frame) parseRecords() ([]format.Record, error) {
	return f.features.ParseTable(f.head, f.table, ColumnCoder{})
}

// Pages parses the page table.
func (f *Frame) Pages() ([]format.Page, error) { return format.ParsePageTable(f.head, f.table) }

// Footer parses the footer.
func (f *Frame) Footer() (format.Footer, error) {
	footer, err := format.ParseFooter(f.table)
	if f.totals != nil {
		footer.Totals = *f.totals
	}
	return footer, err
}

// Payload checks the payload, which takes a pass over it, and opens it if it is
// sealed. It may be called only once. In spite of a fault it returns what there is,
// since pieces that pass their own CRCs are whole; but see [Unopened]. A fault that is
// no damage is an error from reading.
func (f *Frame) Payload() (payload []byte, fault error) {
	if f.allocate != nil {
		f.stored, fault = medium.Fill(f.reader.src, f.allocate(f.unread), f.payloadOffset())
		if fault != nil {
			return nil, fault
		}
	}
	payload, fault = f.stored, f.checkPayload()
	if f.head.Kind.Sealed() && f.head.PayloadLength > 0 {
		if f.spare != nil {
			payload = append(f.spare[:0], payload...)
		}
		length, _ := format.PlainLength(f.head.PayloadLength)
		payload, fault = f.reader.openPayload(f.head.Offset, payload, length, fault)
	}
	return payload, job.ErrorAt(f.head.Offset, fault)
}

// checkPayload tests the stored payload against its CRC, and mends it if it fails.
func (f *Frame) checkPayload() error {
	fault := f.head.CheckPayload(f.stored)
	if image := f.reader.healer.heal(job.ErrorAt(f.head.Offset, fault)); image != nil {
		n, _ := image.ReadAt(f.stored, f.payloadOffset())
		return f.head.CheckPayload(f.stored[:n])
	}
	return fault
}

func (f *Frame) payloadOffset() int64 {
	return f.head.Offset + int64(format.HeadSize+f.head.TableLength)
}

// ColumnCoder packs the columns of tables with lz.
type ColumnCoder struct{ Level int }

// Pack implements format.Coder.
func (c ColumnCoder) Pack(dst, src []byte) ([]byte, error) {
	return codec.Compress(dst, src, codec.LZ, c.Level)
}

// Unpack implements format.Coder.
func (ColumnCoder) Unpack(dst, src []byte) error { return codec.Decompress(dst, src, codec.LZ) }
