package store

import (
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// SegmentInfo has the fields of archive.Segment.
type SegmentInfo struct {
	Offset, Length int64
	Method         codec.Method
	Records        int
	Size, Packed   int64
}

// Segments reads the whole archive. In spite of an error it returns those that it found.
func (a *Archive) Segments() (segments []SegmentInfo, err error) {
	_, err = a.survey(func(g *segment) visit {
		info := SegmentInfo{Offset: g.span.Offset, Length: g.span.Length, Records: len(g.records)}
		for i := range g.records {
			if r := &g.records[i]; r.Data == format.Own {
				info.Size += r.Size
				info.Packed += int64(r.Packed)
				info.Method = codec.Method(r.Method)
			}
		}
		segments = append(segments, info)
		return visit{}
	})
	return segments, err
}

// PieceInfo has the fields of archive.Piece.
type PieceInfo struct {
	Start, Size int64
	Hole        bool
	Copy        bool
	Packed      int64
	Segment     int64
	CRC32       uint32
	Method      codec.Method
	Blocks      []codec.Block
}

// Pieces describes how the entry of exactly the one name in s is stored.
func (a *Archive) Pieces(s *selection.Selector) (pieces []PieceInfo, err error) {
	if err := a.needIndex(a.keepAll); err != nil {
		return nil, err
	}
	c, found, err := selection.Exact(a.job, s, fallbackIndex{a})
	if !found {
		return nil, err
	}
	for _, r := range c {
		info := PieceInfo{Start: r.Start, Size: r.Size, Hole: r.Data == format.Hole, Copy: r.Data == format.Copy}
		if isStored(r) {
			err = a.describe(r, &info)
		}
		switch {
		case job.IsDamage(err):
			return pieces, job.Lost(c.Name(), err)
		case err != nil:
			return pieces, err
		case r.Data != format.NoData:
			pieces = append(pieces, info)
		}
	}
	return pieces, a.index.fault(c)
}

func (a *Archive) describe(r *format.Record, info *PieceInfo) error {
	if err := a.job.Err(); err != nil {
		return err
	}
	span := r.Stored().Span()
	if err := a.memory.admit(&segment{span: span}); err != nil {
		return err
	}
	room := a.cache.payloads.Get(int(span.Length))
	defer a.cache.payloads.Put(room)
	g, err := a.index.readSegment(span, room)
	if err == nil {
		err = a.memory.admit(g)
	}
	if err != nil {
		return err
	}
	owner, err := g.owner(r)
	if err != nil {
		return err
	}
	if g.fault != nil {
		a.job.Damage(g.fault)
	}
	end := packedBefore(g.records, int(owner.Home.Ordinal)+1)
	if end > int64(len(g.payload)) {
		return job.ErrorAt(span.Offset, format.ErrTruncated)
	}
	info.Packed, info.Segment, info.CRC32, info.Method = int64(owner.Packed), span.Offset, r.CRC, codec.Method(owner.Method)
	var pieces []codec.Piece
	for _, earlier := range g.records[:owner.Home.Ordinal+1] {
		if earlier.Data == format.Own {
			pieces = append(pieces, codec.Piece{Size: int(earlier.Size), Packed: int(earlier.Packed)})
		}
	}
	info.Blocks, err = codec.DescribeLast(g.payload[:end], pieces, info.Method)
	if err != nil {
		return g.undecodable(err)
	}
	return nil
}
