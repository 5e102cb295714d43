package frame

import (
	"github.com/huffar/huffar/archive/internal/hfr/frame/column"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// Segment is a segment that is copied from an archive to another. The zero value is ready,
// and its memory serves for one segment after another.
type Segment struct {
	Payload []byte // checked, and no longer sealed
	Columns column.Set

	head format.Head
	room []byte // for the payload
}

// ReadSegment reads and checks the payload of the latest frame. No later one is longer than longest.
func (s *Scanner) ReadSegment(f *Frame, into *Segment, longest int) error {
	err := s.ReadPayload(f, func(size int) []byte {
		if cap(into.room) < size {
			into.room = buffer.New(max(size, min(2*size, longest)))
		}
		return into.room[:size]
	})
	if err != nil {
		return err
	}
	into.head = f.head
	into.Payload, err = f.Payload()
	return err
}

// MatchesRecords reports whether a segment's table encodes exactly these valid records, and
// keeps its columns. That is much cheaper than parsing it. If not, parsing will tell why.
func (f *Frame) MatchesRecords(records []*format.Record, c *column.Set) bool {
	return c.Matches(f.table, records)
}
