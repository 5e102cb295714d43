package lzma

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// A probability is that of a zero bit, in 2,048ths.
type probability = uint16

const even probability = 1024

// coder is the range decoder. It is passed by value, so that it stays in registers.
type coder struct {
	width, code uint32
	next        int // in the input
}

func (c *coder) start(in []byte) error {
	*c = coder{width: math.MaxUint32, code: binary.BigEndian.Uint32(in[1:]), next: 5}
	if in[0] != 0 {
		return errData
	}
	return nil
}

// normalize comes after each bit.
func (c coder) normalize(in []byte) coder {
	if c.width < 1<<24 {
		return coder{c.width << 8, c.code<<8 | uint32(in[c.next]), c.next + 1}
	}
	return c
}

// flag decodes a bit that the caller branches on.
func (c coder) flag(p *probability) (coder, bool) {
	bound := c.width >> 11 * uint32(*p)
	if c.code < bound {
		*p += (2048 - *p) >> 5
		return coder{bound, c.code, c.next}, false
	}
	*p -= *p >> 5
	return coder{c.width - bound, c.code - bound, c.next}, true
}

// tree decodes a symbol from its top bit down. len(probs) is the number of symbols.
// These bits are hard to predict, so it has no branch on them.
func (c coder) tree(in []byte, probs []probability) (coder, uint) {
	node := uint(1)
	for node < uint(len(probs)) {
		p := uint32(probs[node])
		bound := c.width >> 11 * p
		isZero := uint32((int64(c.code) - int64(bound)) >> 32) // all ones, or none
		c.width = c.width - bound + (2*bound-c.width)&isZero
		c.code -= bound &^ isZero
		probs[node] = probability(int32(p) - int32(p-isZero&2017)>>5)
		node = 2*node + uint(isZero+1)
		c = c.normalize(in)
	}
	return c, node - uint(len(probs))
}

// reverseTree is tree for a symbol of so many bits, whose lowest comes first.
func (c coder) reverseTree(in []byte, probs []probability, count uint) (coder, uint32) {
	c, symbol := c.tree(in, probs[:1<<count])
	return c, uint32(bits.Reverse8(uint8(symbol)) >> (8 - count))
}

// matchedLiteral decodes a literal after a match. Until one of its bits differs from
// the byte that would have continued the match, that selects other probabilities.
func (c coder) matchedLiteral(in []byte, probs *[0x300]probability, match uint32) (coder, uint) {
	node := uint32(1)
	agrees := uint32(0x100)
	for node < 0x100 {
		match <<= 1
		i := agrees + match&agrees + node
		p := uint32(probs[i])
		bound := c.width >> 11 * p
		isZero := uint32((int64(c.code) - int64(bound)) >> 32)
		c.width = c.width - bound + (2*bound-c.width)&isZero
		c.code -= bound &^ isZero
		probs[i] = probability(int32(p) - int32(p-isZero&2017)>>5)
		node = 2*node + isZero + 1
		agrees &= match ^ isZero
		c = c.normalize(in)
	}
	return c, uint(node)
}

// direct decodes bits that have no probabilities.
func (c coder) direct(in []byte, count uint) (_ coder, value uint32) {
	for range count {
		c.width >>= 1
		isZero := uint32(int32(c.code-c.width) >> 31)
		c.code -= c.width &^ isZero
		value = 2*value + isZero + 1
		c = c.normalize(in)
	}
	return c, value
}
