// Package column packs the columns of tables.
package column

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Coder packs the columns of tables with lz.
type Coder struct{ Level int }

// Pack implements format.Coder.
func (c Coder) Pack(dst, src []byte) ([]byte, error) {
	return codec.Compress(dst, src, codec.LZ, c.Level)
}

// Unpack implements format.Coder.
func (Coder) Unpack(dst, src []byte) error { return codec.Decompress(dst, src, codec.LZ) }

// Set is the columns of one stored table, packed and unpacked. When the table is
// rewritten, most of them stay the same, and need not be packed again.
type Set struct {
	columns []column
	stored  []byte // a copy of the table
	plain   []byte
	rebuilt []byte
}

type column struct{ plain, packed []byte }

// Matches loads a stored table, and reports whether it encodes exactly these valid records.
func (c *Set) Matches(table []byte, records []*format.Record) bool {
	if !c.load(table) {
		c.columns = c.columns[:0]
		return false
	}
	var err error
	c.rebuilt, err = format.AppendTable(c.rebuilt[:0], format.SegmentFrame, records, reusingCoder{columns: c})
	return err == nil && bytes.Equal(c.rebuilt, table)
}

func (c *Set) load(table []byte) bool {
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
		if (Coder{}).Unpack(column.plain, column.packed) != nil {
			return false
		}
	}
	return true
}

// Before returns a coder that gives these columns as they were stored, and leaves others to next.
func (c *Set) Before(next format.Coder) format.Coder { return reusingCoder{next, c} }

type reusingCoder struct {
	format.Coder // may be nil
	columns      *Set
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
