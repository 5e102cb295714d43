package format

import (
	"bytes"
	"encoding/binary"
	"math"
)

const maxInt63 = math.MaxInt64

// cursor takes values from the front of a slice. After the first one that is
// missing or misspelt it gives zeros, so callers test bad once per record.
type cursor struct {
	rest []byte
	bad  bool
}

func (c *cursor) fail() { c.rest, c.bad = nil, true }

func (c *cursor) finished() bool { return !c.bad && len(c.rest) == 0 }

func (c *cursor) byte() byte {
	if len(c.rest) == 0 {
		c.bad = true
		return 0
	}
	b := c.rest[0]
	c.rest = c.rest[1:]
	return b
}

func (c *cursor) uint32() uint32 {
	if b := c.take(4); !c.bad {
		return le.Uint32(b)
	}
	return 0
}

func (c *cursor) varint() uint64 {
	if len(c.rest) > 0 && c.rest[0] < 0x80 { // as most are
		v := c.rest[0]
		c.rest = c.rest[1:]
		return uint64(v)
	}
	v, n := binary.Uvarint(c.rest)
	if n <= 0 || n > 1 && c.rest[n-1] == 0 {
		c.fail()
		return 0
	}
	c.rest = c.rest[n:]
	return v
}

func (c *cursor) signed() int64 {
	v := c.varint()
	return int64(v>>1) ^ -int64(v&1)
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.fail()
		return nil
	}
	b := c.rest[:n]
	c.rest = c.rest[n:]
	return b
}

// counted takes a length and that many bytes.
func (c *cursor) counted() []byte { return c.take(c.varint()) }

// terminated takes the bytes before the next NUL, and drops the NUL.
func (c *cursor) terminated() []byte {
	b, rest, found := bytes.Cut(c.rest, []byte{0})
	if !found {
		c.fail()
		return nil
	}
	c.rest = rest
	return b
}

func appendCounted(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}
