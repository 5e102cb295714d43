// Package frame turns frames into stored bytes and back. It is the only code
// that knows heads, offsets and their CRCs; to the layers above, a frame is a
// table and a payload at some span.
//
// A [Writer] writes frames in order. A [Reader] fetches them by their spans, and
// its [Scanner] reads them all in order, going on past damage.
//
// Encryption and parity happen here, and the layers above see neither. Package seal has
// the cryptography, which keys.go applies. Package parity has the erasure code, which the
// repairingReader below both the Reader and the Scanner applies.
package frame

import (
	"github.com/huffar/huffar/archive/internal/hfr/frame/column"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Frame is a frame whose head and table have passed their CRCs.
type Frame struct {
	AfterGap bool // the Scanner may have missed frames just before this one

	reader   *Reader
	features format.Features // of its archive
	head     format.Head
	front    []byte         // the head and the table, as stored
	table    []byte         // the plaintext, if it is sealed
	stored   []byte         // the payload, unchecked; short if the archive is cut off
	spare    []byte         // room to open a sealed payload in, if stored must stay as it is
	totals   *format.Totals // from a sealed page table, for it and for the footer; else nil

	// A Scanner sets these.
	available    int                             // how much of the payload the archive can have
	loadPayload  func() error                    // if set, it has yet to fill stored
	parseRecords func() ([]format.Record, error) // if set, it has been started in the background
}

// Kind returns what the frame holds, whether it is sealed or not.
func (f *Frame) Kind() format.FrameKind { return f.head.Kind.Plain() }

// Span returns where the frame lies.
func (f *Frame) Span() format.Span { return f.head.Span() }

// Records parses the table of a segment or a page.
func (f *Frame) Records() ([]format.Record, error) {
	if f.parseRecords != nil {
		return f.parseRecords()
	}
	return f.parseTable()
}

func (f *Frame) parseTable() ([]format.Record, error) {
	return f.features.ParseTable(f.head, f.table, column.Coder{})
}

// Pages parses the page table.
func (f *Frame) Pages() ([]format.Page, error) {
	rows, err := f.pageRows()
	if err != nil {
		return nil, err
	}
	return format.ParsePageTable(f.head, rows)
}

// Footer parses the footer.
func (f *Frame) Footer() (format.Footer, error) {
	footer, err := format.ParseFooter(f.table)
	if f.totals != nil {
		footer.Totals = *f.totals
	}
	return footer, err
}

// Payload checks the payload's CRC, and decrypts it if it is sealed. It may be called
// only once. Even with damage it returns what there is, since pieces that pass their own
// CRCs are intact; but see [Unauthentic]. Any other error is from reading.
func (f *Frame) Payload() (payload []byte, fault error) {
	fault = f.checkPayload()
	if fault != nil && !job.IsDamage(fault) {
		return nil, fault
	}
	payload = f.stored
	if f.head.Kind.Sealed() && f.head.PayloadLength > 0 {
		if f.spare != nil {
			payload = append(f.spare[:0], payload...)
		}
		length, _ := format.PlainLength(f.head.PayloadLength)
		payload, fault = f.reader.openPayload(f.head.Offset, payload, length, fault)
	}
	return payload, job.ErrorAt(f.head.Offset, fault)
}

func (f *Frame) checkPayload() error {
	if f.loadPayload != nil {
		if err := f.loadPayload(); err != nil {
			return err
		}
	}
	return f.reader.in.check(f.stored, f.payloadOffset(), f.head.Offset, f.head.CheckPayload)
}

func (f *Frame) payloadOffset() int64 {
	return f.head.Offset + int64(format.HeadSize+f.head.TableLength)
}
