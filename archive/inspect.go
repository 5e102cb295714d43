package archive

import (
	"context"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Segment describes one segment of an archive.
type Segment struct {
	Offset, Length int64 // of its frame in the archive
	Method         codec.Method
	Records        int
	Size, Packed   int64 // of its data
}

func (s *Segment) count(r *format.Record) {
	if r.Data == format.Own {
		s.Size, s.Method = s.Size+r.Size, codec.Method(r.Method)
	}
}

// Segments reads a whole archive and describes its segments. With [Faults], it
// still returns those it found.
func Segments(ctx context.Context, src *Source, hooks *Hooks) (segments []Segment, err error) {
	err = read(ctx, src, ReadOptions{Hooks: orDefault(hooks)}, func(r *reading, _ *selector) error {
		found, err := r.survey(nil)
		segments = found.frames
		return err
	})
	return segments, err
}

// Piece describes the part of an entry's content that lies in one segment.
type Piece struct {
	Start, Size int64 // in the content
	Hole        bool  // all zeros and not stored; the fields below are zero
	Copy        bool  // stored earlier, for another entry; the fields below describe that
	Packed      int64
	Segment     int64 // its Offset
	CRC32       uint32
	Method      codec.Method
	Blocks      []codec.Block
}

// Pieces describes how the entry of exactly this name is stored.
func Pieces(ctx context.Context, src *Source, name string, hooks *Hooks) (pieces []Piece, err error) {
	err = read(ctx, src, ReadOptions{Selection: Selection{Names: []string{name}}, Hooks: orDefault(hooks)}, func(r *reading, s *selector) error {
		if err := r.needIndex(r.spoolAll); err != nil {
			return err
		}
		for e, err := range r.from(s.names[0]) {
			if err != nil {
				return err
			}
			if e.name() == s.names[0] {
				pieces, err = r.describe(e)
				return err
			}
			break
		}
		r.noMatch(name, s.names[0])
		return nil
	})
	return pieces, err
}

func (r *reading) describe(e entry) (pieces []Piece, err error) {
	for _, record := range e {
		p := Piece{Start: record.Start, Size: record.Size, Hole: record.Data == format.Hole, Copy: record.Data == format.Copy}
		if isStored(record) {
			if err := r.describeStored(record, &p); isDamage(err) {
				return pieces, errorLost(e.name(), err)
			} else if err != nil {
				return pieces, err
			}
		}
		if record.Data != format.NoData {
			pieces = append(pieces, p)
		}
	}
	return pieces, r.index.fault(e)
}

func (r *reading) describeStored(record *format.Record, p *Piece) error {
	if r.ctx.Err() != nil {
		return context.Cause(r.ctx)
	}
	span := record.Stored().Span()
	room := r.crew.payloads.Get(int(span.Length))
	defer r.crew.payloads.Put(room)
	g, err := r.index.readSegment(span, room)
	if err != nil {
		return err
	}
	owner, err := g.owner(record)
	if err != nil {
		return err
	}
	if g.fault != nil {
		r.report.damage(g.fault)
	}
	start := 0
	for _, earlier := range g.records[:owner.Home.Ordinal] {
		start += int(earlier.Packed)
	}
	if start+int(owner.Packed) > len(g.payload) {
		return errorAt(span.Offset, ErrTruncated)
	}
	p.Packed, p.Segment, p.CRC32, p.Method = int64(owner.Packed), span.Offset, owner.CRC, codec.Method(owner.Method)
	if p.Blocks, err = codec.Describe(g.payload[start:][:owner.Packed], int(p.Size), p.Method); err != nil {
		return errorAt(span.Offset, damaged(13, "its data does not decode: %v", err))
	}
	return nil
}
