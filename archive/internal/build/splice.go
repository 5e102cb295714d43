package build

import (
	"context"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Splicer writes an archive from the records and payloads of others, and from new
// files. Its caller sees to it that the records fit together; Close checks that.
type Splicer struct{ *Writer }

// Ref is a record that has been added.
type Ref = recordID

// MaxKeptWeight is the most that the records of a kept segment should weigh. It is
// more than those of any segment that a Writer packs, and far below the format's limit.
const MaxKeptWeight = codec.MaxSize / bytesPerWeight * 3 / 2

// KeptSegments is how many a Splicer holds: one is read, one waits and one is written.
const KeptSegments = 3

// NewSplicer is like NewWriter, but Keep or Pack comes first. With sliced, the
// records may be those of a sliced archive.
func NewSplicer(ctx context.Context, frames *frame.Writer, opts Options, sliced bool) Splicer {
	if sliced {
		frames.Require(format.Sliced)
	}
	w := newWriter(ctx, frames, opts)
	w.out.audits, w.out.freeKept = true, make(chan *batch, KeptSegments)
	for range cap(w.out.freeKept) {
		w.out.freeKept <- &batch{kept: new(frame.Segment)}
	}
	return Splicer{w}
}

// endSegment leaves the Writer without a batch, so that none takes memory in vain.
func (s Splicer) endSegment() {
	switch b := s.batch; {
	case b == nil:
	case len(b.records) > 0:
		s.out.submit(b)
		s.fitMemory()
	default:
		s.segments = s.segments[:len(s.segments)-1]
		s.out.release(b)
	}
	s.batch = nil
}

// Keep starts a segment with the payload that read puts in. The segment takes about
// so many records, up to the next Keep or Pack, and the own ones among them must be
// those of the payload.
func (s Splicer) Keep(records int, read func(*frame.Segment) error) error {
	s.endSegment()
	s.startBatch(<-s.out.freeKept)
	s.batch.records = make([]*format.Record, 0, records)
	err := read(s.batch.kept)
	s.out.meter.take(len(s.batch.kept.Payload))
	return err
}

// Pack has the data from here on packed with a method.
func (s Splicer) Pack(method codec.Method) {
	if s.batch == nil || s.batch.kept != nil || s.method != method {
		s.endSegment()
		s.method = method
		s.startBatch(s.out.freeBatch())
	}
}

// AddRecord adds a record that is no copy. data is its own piece, unless that is in a kept payload.
//
// It takes r over, so that an archive's records are in memory only once. From here
// on, another goroutine may change r's places, Packed, CRC and Method.
func (s Splicer) AddRecord(r *format.Record, data []byte) Ref {
	if !s.fits(len(data)) && len(s.batch.records) > 0 {
		s.nextSegment(0)
	}
	id := s.adopt(r)
	if b := s.batch; len(data) > cap(b.data) {
		b.data = buffer.New(len(data))[:0]
	}
	s.batch.add(data, nil)
	s.out.meter.take(len(data))
	if len(data) > s.out.segmentSize { // it comes from longer segments, and has this one to itself
		s.nextSegment(0)
	}
	return id
}

// Learn lets new files have slices of a record's own piece. The options dedup.
func (s Splicer) Learn(owner Ref, data []byte) {
	piece := entry.Stretch{Data: data, Last: true}
	s.cutter.Prepare(&piece)
	start := 0
	for _, chunk := range piece.Chunks {
		if _, known := s.known[chunk.Key]; !known {
			s.remember(chunk.Key, location{owner, uint32(start)})
		}
		start = chunk.End
	}
}

// AddCopy adds a copy or a slice of an earlier record's own piece. It takes r over, as AddRecord does.
func (s Splicer) AddCopy(r *format.Record, source Ref) Ref {
	id := s.adopt(r)
	s.setSource(id, source)
	return id
}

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
