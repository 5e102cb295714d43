package archive

import (
	"context"

	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/selection"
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

// Segments reads a whole archive and describes its segments. With [Faults], it
// still returns those it found.
func Segments(ctx context.Context, src *Source, hooks *Hooks) (segments []Segment, err error) {
	err = readOwn(ctx, src, ReadOptions{Hooks: orDefault(hooks)}, func(a *read.Archive, _ *selection.Selector) error {
		return a.Segments(func(l *segment.Layout) {
			segments = append(segments, Segment{l.Span.Offset, l.Span.Length, l.Method, l.Len(), int64(l.Size()), int64(l.Packed())})
		})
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

	// A recoded piece has these too, and its Blocks are those of its form.
	Expanded int64 // the length of the form
	Streams  []codec.RecodedStream
}

// Pieces describes how the entry of exactly this name is stored.
func Pieces(ctx context.Context, src *Source, name string, hooks *Hooks) (pieces []Piece, err error) {
	opts := ReadOptions{Selection: Selection{Names: []string{name}}, Hooks: orDefault(hooks)}
	err = readOwn(ctx, src, opts, func(a *read.Archive, s *selection.Selector) error {
		return a.Pieces(s, func(r *format.Record, d segment.Description) {
			p := Piece{Start: r.Start, Size: r.Size, Hole: r.Data == format.Hole, Copy: r.Data == format.Copy, Packed: int64(d.Packed), CRC32: r.CRC, Method: codec.Method(r.Method), Blocks: d.Blocks}
			p.Expanded, p.Streams = int64(d.Expanded), d.Streams
			if !p.Hole {
				p.Segment = r.Stored().Offset
			}
			pieces = append(pieces, p)
		})
	})
	return pieces, err
}
