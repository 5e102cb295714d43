package build

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// A segment ends when its records reach SegmentWeight, so that tiny files too are
// spread over threads, and finding one parses no huge table. The largest segments
// may have more, in proportion to their size.
const (
	SegmentWeight  = 1 << 20
	bytesPerWeight = 16
)

// batch is a segment on its way to the archive. Batches are reused.
type batch struct {
	*recorded
	data   []byte         // the own pieces end to end; has room for one byte past a full segment
	loans  []*buffer.Loan // which have yet to be settled for data to be whole
	copies []copyOf
	weight int // of the records
	method codec.Method
	kept   *frame.Segment // if set, it has the payload, and the batch has no data; see splice.go

	// These are set when the batch is packed.
	pieces []codec.Piece // one for each record with its own piece
	packed []byte
}

// recorded holds a segment's records until the index is written. Once the batch
// is submitted, only the pipeline uses their places, Packed, CRC and Method.
type recorded struct{ records []*format.Record }

// copyOf is a Copy that waits for its source's place to be known.
type copyOf struct{ record, source *format.Record }

func (w *Writer) startBatch(b *batch) {
	*b = batch{recorded: new(recorded), method: w.method, data: b.data[:0], loans: b.loans[:0], pieces: b.pieces[:0], copies: b.copies[:0], packed: b.packed, kept: b.kept}
	w.batch, w.segments = b, append(w.segments, b.recorded)
}

// nextSegment submits the batch, and carries over the pending bytes that lie past its data.
func (w *Writer) nextSegment(pending int) {
	full := w.batch
	w.startBatch(w.out.freeBatch())
	copy(w.batch.data[:pending], full.data[len(full.data):cap(full.data)])
	w.batch.records, full.records = full.records[:0], slices.Clone(full.records) // kept to the end, so without spare capacity
	w.out.submit(full)
	w.fitMemory()
}

func (w *Writer) fitMemory() { w.out.fitMemory(w.held + int64(len(w.known))*knownMemory) }

// fits reports whether the batch has room for a record with so many bytes of data.
func (w *Writer) fits(size int) bool {
	return w.batch.kept != nil || w.batch.weight < max(SegmentWeight, w.out.segmentSize/bytesPerWeight) && len(w.batch.data)+size <= w.out.segmentSize
}

// add adds data that fits, and leaves the copying to another goroutine if there is a loan.
func (b *batch) add(data []byte, loan *buffer.Loan) {
	start := len(b.data)
	if loan != nil && start == 0 && len(data)+1 == len(loan.Buffer) && cap(loan.Buffer) == cap(b.data) {
		b.data, loan.Buffer = loan.Buffer[:len(data)], b.data[:len(loan.Buffer)]
		return
	}
	b.data = b.data[:start+len(data)]
	if loan == nil {
		copy(b.data[start:], data)
		return
	}
	loan.Copy(b.data[start:], data)
	if len(b.loans) == 0 || b.loans[len(b.loans)-1] != loan {
		b.loans = append(b.loans, loan)
	}
}

// addRecord may end the batch, unless fits has just said that there is room.
func (w *Writer) addRecord(r format.Record) recordID {
	w.held += int64(r.Weight()) + job.RecordMemory
	if len(w.slab) == cap(w.slab) {
		const slabRecords = 512
		w.slab = slices.Grow([]format.Record(nil), slabRecords)
	}
	w.slab = append(w.slab, r)
	return w.adopt(&w.slab[len(w.slab)-1])
}

// adopt is addRecord for one whose memory the caller has accounted for.
func (w *Writer) adopt(r *format.Record) recordID {
	if !w.fits(0) {
		w.nextSegment(0)
	}
	b := w.batch
	if n := len(b.records); n > 0 && r.Extra != nil && b.records[n-1].Extras() == *r.Extra {
		r.Extra = b.records[n-1].Extra // neighbours mostly have one owner
	}
	b.records = append(b.records, r)
	b.weight += r.Weight()
	w.totals.Count(r)
	return recordID{int32(len(w.segments) - 1), int32(len(b.records) - 1)}
}

func (w *Writer) addCopy(r format.Record, source recordID) recordID {
	r.Data = format.Copy
	id := w.addRecord(r)
	w.setSource(id, source)
	return id
}

// setSource is for a Copy that is in the batch.
func (w *Writer) setSource(id, source recordID) {
	w.batch.copies = append(w.batch.copies, copyOf{w.record(id), w.record(source)})
}
