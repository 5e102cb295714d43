package frame

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// Segment is a segment that is copied from an archive to another. The zero value is ready,
// and its memory serves for one segment after another.
type Segment struct {
	Payload []byte // checked, and no longer sealed
	Columns Columns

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

// Columns are those of one stored table, packed and unpacked. When the table is
// rewritten, most of them stay the same, and need not be packed again.
type Columns struct {
	columns []column
	stored  []byte // a copy of the table
	plain   []byte
	rebuilt []byte
}

type column struct{ plain, packed []byte }

// MatchesRecords reports whether a segment's table encodes exactly these valid records, and
// keeps its columns. That is much cheaper than parsing it. If not, parsing will tell why.
func (f *Frame) MatchesRecords(records []*format.Record, c *Columns) bool {
	if !c.load(f.table) {
		c.columns = c.columns[:0]
		return false
	}
	var err error
	c.rebuilt, err = format.AppendTable(c.rebuilt[:0], format.SegmentFrame, records, reusingCoder{columns: c})
	return err == nil && bytes.Equal(c.rebuilt, f.table)
}

func (c *Columns) load(table []byte) bool {
	const columnCount, maxPlain = 7, 4 << 20
	c.stored = append(c.stored[:0], table...)
	c.columns = c.columns[:0]
	rest, ok := c.stored, true
	varint := func(limit int) int {
		v, n := binary.Uvarint(rest)
		ok = ok && n > 0 && v <= uint64(limit)
		if !ok {
			return 0
		}
		rest = rest[n:]
		return int(v)
	}
	varint(maxPlain)
	var sizes [columnCount]int
	total := 0
	for i := range sizes {
		sizes[i] = varint(maxPlain - total)
		length := varint(len(rest) - 1)
		if !ok || length > len(rest) {
			return false
		}
		c.columns = append(c.columns, column{packed: rest[:length]})
		rest = rest[length:]
		total += sizes[i]
	}

	c.plain = slices.Grow(c.plain[:0], total)
	room := c.plain[:total]
	for i, size := range sizes {
		column := &c.columns[i]
		column.plain = room[:size]
		room = room[size:]
		if (ColumnCoder{}).Unpack(column.plain, column.packed) != nil {
			return false
		}
	}
	return true
}

// Before returns a coder that gives these columns as they were stored, and leaves others to next.
func (c *Columns) Before(next format.Coder) format.Coder { return reusingCoder{next, c} }

type reusingCoder struct {
	format.Coder // may be nil
	columns      *Columns
}

func (r reusingCoder) Pack(dst, src []byte) ([]byte, error) {
	for _, column := range r.columns.columns {
		if bytes.Equal(column.plain, src) {
			return append(dst, column.packed...), nil
		}
	}
	if r.Coder == nil {
		return nil, errors.New("the table has no such column")
	}
	return r.Coder.Pack(dst, src)
}
