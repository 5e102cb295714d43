package write

import (
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// Splicer writes an archive from the records and payloads of others, and from new
// files. The caller must make the records fit together; Close checks that they do.
type Splicer struct{ *Writer }

// MaxKeptWeight is the most that the records of a kept segment should weigh. It is
// more than those of any segment that a Writer packs, and far below the format's limit.
const MaxKeptWeight = codec.MaxSize / bytesPerWeight * 3 / 2

// KeptSegments is how many a Splicer holds: one is read, one waits and one is written.
const KeptSegments = 3

// NewSplicer is like NewWriter, for an archive that states these settings and required
// features. Keep or Pack must be called first.
func NewSplicer(ctx context.Context, out io.Writer, opts Options, settings frame.Settings, features uint32) Splicer {
	w := newWriter(ctx, out, opts)
	p := w.pipeline
	p.frames.SetSettings(settings)
	p.frames.Require(features)
	p.checksIndex = true
	p.freeKept = make(chan *segment, KeptSegments)
	for range KeptSegments {
		p.freeKept <- &segment{kept: new(frame.Segment)}
	}
	return Splicer{w}
}

// endSegment does not start another, since that might take memory and stay unused.
func (s Splicer) endSegment() {
	switch {
	case s.segment == nil:
	case len(s.segment.records) > 0:
		s.submit(s.segment)
	default:
		s.tables = s.tables[:len(s.tables)-1]
		s.pipeline.release(s.segment)
	}
	s.segment = nil
}

// Keep starts a segment whose payload read provides. The segment takes about this
// many records, up to the next Keep or Pack. Its own pieces must be those of the payload.
func (s Splicer) Keep(records int, read func(*frame.Segment) error) error {
	s.endSegment()
	s.startSegment(<-s.pipeline.freeKept)
	s.segment.records = make([]*format.Record, 0, records)
	err := read(s.segment.kept)
	s.pipeline.received(len(s.segment.kept.Payload))
	return err
}

// Pack sets the method that the data from here on is packed with.
func (s Splicer) Pack(method codec.Method) {
	if s.segment == nil || s.segment.kept != nil || s.method != method {
		s.endSegment()
		s.method = method
		s.startSegment(s.pipeline.freeSegment())
	}
}

// AddRecord adds a record that is no copy. data is its own piece, unless that is in a kept payload.
//
// It takes ownership of r, so that an archive's records are in memory only once. From
// here on, another goroutine may change r's places, Packed, Expanded, CRC and Method.
func (s Splicer) AddRecord(r *format.Record, data []byte) Ref { return s.AddRecoded(r, data, nil) }

// AddRecoded is AddRecord for data that has had a form before, unless that is nil. A
// piece in the middle of a stream could not be recoded again without it.
func (s Splicer) AddRecoded(r *format.Record, data, form []byte) Ref {
	if data != nil {
		r.CRC = 0 // computed when it is packed, since data may be part of the old piece
		r.Expanded = 0
		if piece, expanded := s.planAgain(r, data, form); expanded > 0 {
			s.pipeline.received(len(data))
			s.makeRoom(expanded, len(data))
			return s.addRecodable(s.appendRecord(r), data, piece, expanded)
		}
	}
	if !s.fits(len(data)) && len(s.segment.records) > 0 {
		s.nextSegment(0)
	}
	ref := s.appendRecord(r)
	if len(data) > cap(s.segment.data) {
		s.segment.data = buffer.New(len(data))[:0]
	}
	s.segment.add(data, nil)
	s.pipeline.received(len(data))
	if len(data) > s.pipeline.segmentSize { // a piece from longer segments gets one to itself
		s.nextSegment(0)
	}
	return ref
}

// IndexChunks lets new files have slices of a record's own piece. The options must dedup.
func (s Splicer) IndexChunks(owner Ref, data []byte) {
	piece := Section{Data: data, Last: true}
	s.Prepare(&piece)
	s.rememberChunks(owner, piece.Chunks)
}

// AddCopy adds a copy or a slice of an earlier record's own piece. It takes ownership of r.
func (s Splicer) AddCopy(r *format.Record, source Ref) Ref {
	return s.setSource(s.appendRecord(r), source)
}

// AddSame adds an entry that has the content of an earlier one. Both are given by their first records.
func (s Splicer) AddSame(r format.Record, earlier Ref) Ref { return s.addSame(r, earlier) }

// AddFile adds a new file. It must follow Pack with the options' method, and fails as Add does.
func (s Splicer) AddFile(h *entry.Header, content Content) (ref Ref, err error) {
	r, err := h.Record()
	if err == nil {
		ref, err = s.addFile(r, content)
	}
	if err != nil {
		return ref, job.ErrorIn(h.Name, err)
	}
	return ref, s.Err()
}
