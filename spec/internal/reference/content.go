package reference

import "hash/crc32"

// Content is the bytes of a file.
type Content struct {
	Pieces []Piece
	Size   uint64
	CRC    uint32
}

// A Piece is Size bytes of content. Bytes is nil in a hole.
type Piece struct {
	Size  uint64
	Bytes []byte
}

// add appends a piece, which has the given CRC unless it is a hole.
func (c *Content) add(p Piece, crc uint32) {
	if p.Bytes == nil {
		c.CRC = ^shiftCRC(^c.CRC, p.Size)
	} else {
		c.CRC = shiftCRC(c.CRC, p.Size) ^ crc
	}
	c.Pieces = append(c.Pieces, p)
	c.Size += p.Size
}

// read returns the n bytes from offset on, which must lie within the content.
func (c Content) read(offset, n uint64) []byte {
	b := make([]byte, n)
	var start uint64
	for _, p := range c.Pieces {
		if from := max(start, offset); p.Bytes != nil && from < min(start+p.Size, offset+n) {
			copy(b[from-offset:], p.Bytes[from-start:])
		}
		start += p.Size
	}
	return b
}

// shiftCRC multiplies crc by x^(8n), modulo the CRC's polynomial. The top bit stands for x^0.
func shiftCRC(crc uint32, n uint64) uint32 {
	for power := uint32(1 << 31 >> 8); n > 0; n, power = n/2, multiply(power, power) {
		if n%2 == 1 {
			crc = multiply(crc, power)
		}
	}
	return crc
}

func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b * (a >> 31)
		b = b>>1 ^ crc32.IEEE*(b&1)
	}
	return product
}
