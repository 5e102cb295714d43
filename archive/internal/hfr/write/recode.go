package write

import (
	"context"
	"slices"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// makeRoom ends the segment unless a piece that expands to this fits it. An
// empty one takes any piece, since a JPEG or a DEFLATE block can't be split.
func (w *Writer) makeRoom(expanded, size int) {
	if !w.fits(max(expanded, size)) && (len(w.segment.data) > 0 || !w.fits(0)) {
		w.nextSegment(0)
	}
	if s := w.segment; len(s.data) == 0 && size >= cap(s.data) {
		s.data = buffer.New(size + 1)[:0]
	}
}

// addRecodable gives the latest record its data, after makeRoom.
func (w *Writer) addRecodable(ref Ref, data []byte, piece codec.RecodedPiece, expanded int) Ref {
	s := w.segment
	s.add(data, nil)
	s.growth += max(0, expanded-len(data))
	if s.recodes == nil {
		s.recodes = map[*format.Record]codec.RecodedPiece{}
	}
	s.recodes[w.record(ref)] = piece
	return ref
}

// planAgain returns how to recode a piece of another archive, and about what it expands to, or 0.
func (s Splicer) planAgain(r *format.Record, data, form []byte) (piece codec.RecodedPiece, expanded int) {
	switch {
	case !CanRecode(s.method):
	case form != nil:
		return codec.RecodedPiece{Form: slices.Clone(form)}, len(form)
	case s.pipeline.opts.Recode && r.Start == 0:
		if size, plan := codec.NewSplitter(codec.MaxSize).Next(data); plan != nil {
			return codec.RecodedPiece{Plan: plan}, plan.Expanded() + len(data) - size
		}
	}
	return piece, 0
}

// recode packs a segment that has recodable pieces, after listPieces. The codec verifies all of it.
func (s *segment) recode(ctx context.Context, hooks codec.Hooks, level int, solid bool) (err error) {
	own := slices.DeleteFunc(slices.Clone(s.records), func(r *format.Record) bool { return r.Data != format.Own })
	pieces := make([]codec.RecodedPiece, len(own))
	for i, r := range own {
		pieces[i] = s.recodes[r]
		pieces[i].Size = int(r.Size)
	}
	s.recodes = nil
	s.packed, err = hooks.RecodePieces(ctx, s.packed[:0], s.data, pieces, s.method, level, solid)
	for i, r := range own {
		s.pieces[i].Packed = pieces[i].Packed
		r.Expanded = uint32(pieces[i].Expanded)
	}
	return err
}
