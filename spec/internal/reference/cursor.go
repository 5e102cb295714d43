package reference

import (
	"bytes"
	"encoding/binary"
)

// A cursor takes the values of container.md's notation from the front of some bytes.
// A value that is cut off or misspelt reads as zero and sets failed, so a caller can take several and check once.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) more() bool { return !c.failed && len(c.rest) > 0 }

func (c *cursor) usedUp() bool { return !c.failed && len(c.rest) == 0 }

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.failed = true
		return nil
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) unsigned(size uint64) (v uint64) {
	for i, b := range c.take(size) {
		v |= uint64(b) << (8 * i)
	}
	return v
}

func (c *cursor) u8() byte    { return byte(c.unsigned(1)) }
func (c *cursor) u32() uint32 { return uint32(c.unsigned(4)) }

func (c *cursor) varint() uint64 {
	v, n := binary.Uvarint(c.rest)
	if n <= 0 || n > 1 && c.rest[n-1] == 0 {
		c.failed = true
		return 0
	}
	c.rest = c.rest[n:]
	return v
}

func (c *cursor) signed() int64 { return toSigned(c.varint()) }

func toSigned(v uint64) int64 {
	if v%2 == 0 {
		return int64(v / 2)
	}
	return -int64(v/2) - 1
}

func (c *cursor) counted() []byte { return c.take(c.varint()) }

func (c *cursor) text() string {
	text, rest, found := bytes.Cut(c.rest, []byte{0})
	if !found {
		c.failed = true
		return ""
	}
	c.rest = rest
	return string(text)
}

// number is number(least..most) of recoding.md. If it fails, it reads as least.
func (c *cursor) number(least, most int) int {
	v := c.varint()
	if c.failed || v < uint64(least) || v > uint64(most) {
		c.failed = true
		return least
	}
	return int(v)
}

// bigEndian16 is the u16 of jpeg.md.
func (c *cursor) bigEndian16() int { return int(c.u8())<<8 | int(c.u8()) }

// nibbles is the a:b of jpeg.md.
func (c *cursor) nibbles() (upper, lower int) {
	b := int(c.u8())
	return b / 16, b % 16
}
