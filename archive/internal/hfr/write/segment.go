package write

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// A segment ends when its records reach SegmentWeight, so that tiny files too are
// spread over threads, and finding one parses no huge table. The largest segments
// may have more, in proportion to their size.
const (
	SegmentWeight  = 1 << 20
	bytesPerWeight = 16
)

// segment holds a segment from when it is gathered until it is written. Then it is reused.
type segment struct {
	*table
	data    []byte         // the own pieces end to end; its capacity is over a full segment's
	loans   []*buffer.Loan // must be settled before data is complete
	copies  []pendingCopy
	weight  int // of the records
	method  codec.Method
	recodes map[*format.Record]codec.RecodedPiece // the own pieces that may be recoded
	growth  int                                   // about what their forms add to data
	kept    *frame.Segment                        // if set, the payload comes from there and data is empty; see Splicer

	// These are set when the segment is packed.
	pieces []codec.Piece // one for each record with an own piece
	packed []byte
}

// table holds a segment's records until the index is written. Once the segment
// is submitted, only the pipeline uses their places, Packed, CRC and Method.
type table struct{ records []*format.Record }

// pendingCopy is a Copy whose source has no place in the archive yet.
type pendingCopy struct{ record, source *format.Record }

func (w *Writer) startSegment(s *segment) {
	*s = segment{
		table: new(table), method: w.method, kept: s.kept,
		data: s.data[:0], loans: s.loans[:0], copies: s.copies[:0], pieces: s.pieces[:0], packed: s.packed,
	}
	w.segment = s
	w.tables = append(w.tables, s.table)
}

// nextSegment submits the current segment, and moves the input bytes that lie past its data to the next.
func (w *Writer) nextSegment(input int) {
	full := w.segment
	w.startSegment(w.pipeline.freeSegment())
	copy(w.segment.data[:input], full.data[len(full.data):cap(full.data)])
	w.segment.records = full.records[:0]
	full.records = slices.Clone(full.records) // kept to the end, so without spare capacity
	w.submit(full)
}

func (w *Writer) submit(s *segment) {
	w.pipeline.submit(s)
	w.pipeline.fitMemory(w.recordMemory + int64(len(w.stored))*chunkMemory)
}

// fits reports whether the current segment has room for a record with this much data.
func (w *Writer) fits(size int) bool {
	s, limit := w.segment, w.pipeline.segmentLimit
	hasRoom := s.load()+size <= limit || s.load() == 0 && size <= w.pipeline.segmentSize
	return s.kept != nil || s.weight < max(SegmentWeight, limit/bytesPerWeight) && hasRoom
}

// load returns about how many bytes the method will have to pack.
func (s *segment) load() int { return len(s.data) + s.growth }

// add appends data that fits. With a loan, it swaps buffers or leaves the copying to another goroutine.
func (s *segment) add(data []byte, loan *buffer.Loan) {
	start := len(s.data)
	if loan != nil && start == 0 && len(data)+1 == len(loan.Buffer) && cap(loan.Buffer) == cap(s.data) {
		s.data, loan.Buffer = loan.Buffer[:len(data)], s.data[:len(loan.Buffer)]
		return
	}
	s.data = s.data[:start+len(data)]
	if loan == nil {
		copy(s.data[start:], data) // costs nothing if the input was read in place
		return
	}
	loan.Copy(s.data[start:], data)
	if len(s.loans) == 0 || s.loans[len(s.loans)-1] != loan {
		s.loans = append(s.loans, loan)
	}
}

// addRecord may end the segment, unless fits has just reported room.
func (w *Writer) addRecord(r format.Record) Ref {
	w.recordMemory += int64(r.Weight()) + job.RecordMemory
	if len(w.slab) == cap(w.slab) {
		const slabRecords = 512
		w.slab = slices.Grow([]format.Record(nil), slabRecords)
	}
	w.slab = append(w.slab, r)
	return w.appendRecord(&w.slab[len(w.slab)-1])
}

// appendRecord is addRecord for a record that the caller has allocated and accounted for.
func (w *Writer) appendRecord(r *format.Record) Ref {
	if !w.fits(0) {
		w.nextSegment(0)
	}
	s := w.segment
	if n := len(s.records); n > 0 && r.Extra != nil && s.records[n-1].Extras() == *r.Extra {
		r.Extra = s.records[n-1].Extra // neighbours mostly have one owner
	}
	s.records = append(s.records, r)
	s.weight += r.Weight()
	w.totals.Count(r)
	return Ref{int32(len(w.tables) - 1), int32(len(s.records) - 1)}
}

func (w *Writer) addCopy(r format.Record, source Ref) Ref {
	r.Data = format.Copy
	return w.setSource(w.addRecord(r), source)
}

// setSource gives a Copy in the current segment its source, and returns the Copy.
func (w *Writer) setSource(ref, source Ref) Ref {
	w.segment.copies = append(w.segment.copies, pendingCopy{w.record(ref), w.record(source)})
	return ref
}
