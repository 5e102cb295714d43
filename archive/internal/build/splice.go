package build

import (
	"context"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Splicer writes an archive from the records and payloads of others, and from new
// files. Its caller sees to it that the records fit together; Close checks that.
type Splicer struct{ *Writer }

// Ref is a record that has been added.
type Ref = recordID

// SegmentWeight is the weight of records at which a segment that is packed ends.
const SegmentWeight = segmentWeight

// NewSplicer is like NewWriter. With sliced, the records may be those of a sliced archive.
func NewSplicer(ctx context.Context, frames *frame.Writer, opts Options, sliced bool) Splicer {
	if sliced {
		frames.Require(format.Sliced)
	}
	w := NewWriter(ctx, frames, opts)
	w.out.audits = true
	return Splicer{w}
}

func (s Splicer) endSegment() {
	if len(s.batch.records) > 0 {
		s.nextSegment(0)
	}
	s.batch.kept = nil
}

// Keep starts a segment with the payload that read returns, in a buffer that it
// gets from allocate. The segment takes all records up to the next Keep or Pack,
// and the own ones among them must be those of the payload.
func (s Splicer) Keep(read func(allocate func(size int) []byte) ([]byte, error)) error {
	s.endSegment()
	b := s.batch
	payload, err := read(func(size int) []byte {
		if cap(b.packed) < size {
			b.packed = buffer.New(size)
		}
		return b.packed[:size]
	})
	b.kept = &payload
	return err
}

// Pack has the data from here on packed with a method.
func (s Splicer) Pack(method codec.Method) {
	if s.batch.kept != nil || s.batch.method != method {
		s.endSegment()
	}
	s.method, s.batch.method = method, method
}

// AddRecord adds a record that is no copy. data is its own piece, unless that is in a kept payload.
func (s Splicer) AddRecord(r format.Record, data []byte) Ref {
	if !s.fits(len(data)) {
		s.endSegment()
	}
	id := s.addRecord(r)
	if b := s.batch; len(data) > cap(b.data) { // it comes from longer segments, and gets one to itself
		b.data = buffer.New(len(data))[:0]
	}
	s.batch.add(data, nil)
	return id
}

// AddCopy adds a copy or a slice of an earlier record's own piece.
func (s Splicer) AddCopy(r format.Record, source Ref) Ref { return s.addCopy(r, source) }

// AddSame adds an entry that has the content of an earlier one. Both are given by their first records.
func (s Splicer) AddSame(r format.Record, earlier Ref) Ref { return s.addSame(r, earlier) }

// AddNew adds an entry from the disk, which is no hard link. It comes after Pack
// with the options' method, and fails as Add does.
func (s Splicer) AddNew(h *entry.Header, content io.Reader) (Ref, error) {
	r, err := h.Record()
	if err != nil {
		return Ref{}, job.ErrorIn(h.Name, err)
	}
	id, err := s.addFile(r, content)
	if err != nil {
		return Ref{}, job.ErrorIn(h.Name, err)
	}
	return id, s.Err()
}

// audit tests sorted records against the rules for entries and their names.
func audit(records []*format.Record) error {
	var prev *format.Record
	for len(records) > 0 {
		n := 1
		for n < len(records) && records[n].Name == records[0].Name {
			n++
		}
		err := format.CheckEntry(records[:n])
		if err == nil && prev != nil {
			err = format.CheckNeighbours(prev, records[0])
		}
		if err != nil {
			return fmt.Errorf("the new archive would be invalid, which is a bug in huffar: %v", err) //nolint:errorlint // no input is damaged
		}
		prev, records = records[0], records[n:]
	}
	return nil
}
