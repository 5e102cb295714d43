package archive

import (
	"context"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/store"
	"github.com/huffar/huffar/codec"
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
	err = readHFR(ctx, src, ReadOptions{Hooks: orDefault(hooks)}, func(_ *job.Job, a *store.Archive, _ *selection.Selector) error {
		found, err := a.Segments()
		for _, segment := range found {
			segments = append(segments, Segment(segment))
		}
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
	opts := ReadOptions{Selection: Selection{Names: []string{name}}, Hooks: orDefault(hooks)}
	err = readHFR(ctx, src, opts, func(_ *job.Job, a *store.Archive, s *selection.Selector) error {
		found, err := a.Pieces(s)
		for _, piece := range found {
			pieces = append(pieces, Piece(piece))
		}
		return err
	})
	return pieces, err
}
