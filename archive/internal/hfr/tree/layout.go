package tree

import (
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/format"
)

// layout is a segment's Layout, and how its pieces have been read one by one.
type layout struct {
	*segment.Layout
	next   atomic.Int32 // the ordinal after the latest
	streak atomic.Int32 // how many in a row have come just after their predecessors
}

// layoutOf returns nil if the segment is better read whole.
func (c *cache) layoutOf(span format.Span) (*layout, error) {
	if l, ok := c.layouts.Lookup(span); ok {
		return l, nil
	}
	l, err := c.archive.ReadLayout(span)
	if l == nil {
		return nil, err
	}
	return c.keepLayout(l), nil
}

func (c *cache) keepLayout(l *segment.Layout) *layout {
	kept := &layout{Layout: l}
	c.layouts.Add(l.Span, func() (*layout, int) { return kept, l.Memory() })
	return kept
}

// isSequential notes that a piece is about to be fetched, and reports whether it is the third in a row.
func (l *layout) isSequential(ordinal int) bool {
	if !isNear(l.Layout, int(l.next.Swap(int32(ordinal+1))), ordinal) {
		l.streak.Store(0)
		return false
	}
	return l.streak.Add(1) >= 2
}

// isNear reports whether a reader that was expected at one record has skipped next to nothing to get to another.
func isNear(l *segment.Layout, expected, ordinal int) bool {
	return ordinal >= expected && l.PackedBetween(expected, ordinal) <= l.Packed()/128
}
