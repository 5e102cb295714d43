package segment

import (
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// This file reads only part of a payload. Such a read can't check the payload's CRC, and so can't
// tell damage from a piece that needs earlier ones. After any failure, the caller reads more: first
// from the segment's start, and then all of the segment, which also repairs and reports it.

// Source reads an archive's segments. It is safe for concurrent use.
type Source interface {
	// ReadSegment reads all of the segment at span into room, which has its length.
	ReadSegment(span format.Span, room []byte) (*Segment, error)
	// ReadLayout reads only its table. It returns nil if the segment is better read whole.
	ReadLayout(span format.Span) (*Layout, error)
	// Gap returns the length of the longest gap that is cheaper to read than to skip.
	Gap() int64
}

// Solidity says whether pieces are expected to need those before them. The format does not record
// that, so a reader that can't tell tries a piece alone. It is safe for concurrent use.
type Solidity struct{ atomic.Bool }

// ParseLayout returns the Layout of a fetched segment, which can read parts of its payload.
func ParseLayout(f *frame.Frame, solid *Solidity) (*Layout, error) {
	records, err := f.Records()
	if err != nil {
		return nil, job.ErrorAt(f.Span().Offset, err)
	}
	l := NewLayout(records)
	l.reader = f.PayloadReader()
	l.solid = solid
	return l, nil
}

// CanOpen reports whether Open may be called.
func (l *Layout) CanOpen() bool { return l.reader != nil }

// FirstNeeded returns the ordinal from which to decode the piece at a place: its own, or 0.
func (l *Layout) FirstNeeded(place format.Place) int {
	ordinal := int(place.Ordinal)
	if ordinal >= l.Len() || l.slots[ordinal].start == 0 {
		return 0
	}
	if p := l.piece(ordinal); p.Packed < p.Size && (l.Method == codec.LZ || l.Method == codec.Dense) && l.solid.Load() {
		return 0
	}
	return ordinal
}

// NoteSolid records that the piece at a place has failed without those before it, and reports whether it may need them.
func (l *Layout) NoteSolid(place format.Place) bool {
	l.solid.Store(true)
	return l.FirstNeeded(place) == 0
}

// PackedBetween returns the length in the payload of the pieces of the records from first up to end.
func (l *Layout) PackedBetween(first, end int) int {
	return int(l.slots[min(end, l.Len())].packedStart) - int(l.slots[min(first, l.Len())].packedStart)
}

// Open returns a Segment of the records from first on, whose payload Fetch reads into room.
func (l *Layout) Open(first int, room []byte) *Segment {
	return &Segment{Layout: l, first: first, payload: room[:0], isPartial: true}
}

// IsPartial reports whether the Segment is from Open.
func (g *Segment) IsPartial() bool { return g.isPartial }

// Fetch reads what it lacks of the pieces of the records up to end. The room must hold them.
func (g *Segment) Fetch(end int) error {
	have, want := len(g.payload), g.PackedBetween(g.first, end)
	if !g.isPartial || want <= have {
		return nil
	}
	if err := g.reader.Read(g.payload[have:want], g.PackedBetween(0, g.first)+have); err != nil {
		return err
	}
	g.payload = g.payload[:want]
	return nil
}
