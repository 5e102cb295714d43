package rar

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// RAR 5 may use BLAKE2sp as a checksum in place of a CRC. Go's BLAKE2s lacks the
// parameters for its tree: eight leaves that take blocks in turn, under one root.
const blakeSize, blakeBlock, blakeLeaves = 32, 64, 8

var blakeIV = [8]uint32{0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19}

// blakeOrder has, for each round, the order of the block's words, one to a hex digit from the left.
var blakeOrder = [10]uint64{
	0x0123456789abcdef, 0xea489fd61c02b753, 0xb8c052fdae367194, 0x7931dcbe265a40f8, 0x905724afe1bc683d,
	0x2c6a0b834d75fe19, 0xc51fed4a0763928b, 0xdb7ec13950f4862a, 0x6fe9b308c2d714a5, 0xa2847615fb9e3cd0,
}

type blakeNode struct {
	state  [8]uint32
	block  [blakeBlock]byte
	held   int // a full block waits, since the last is compressed differently
	length uint64
}

func newBlakeNode(offset, depth uint32) blakeNode {
	n := blakeNode{state: blakeIV}
	n.state[0] ^= blakeSize | blakeLeaves<<16 | 2<<24
	n.state[2] ^= offset
	n.state[3] ^= depth<<16 | blakeSize<<24
	return n
}

func (n *blakeNode) write(b []byte) {
	for len(b) > 0 {
		if n.held == blakeBlock {
			n.compress(0, 0)
			n.held = 0
		}
		copied := copy(n.block[n.held:], b)
		n.held += copied
		n.length += uint64(copied)
		b = b[copied:]
	}
}

func (n *blakeNode) sum(isLastNode bool) (sum []byte) {
	clear(n.block[n.held:])
	if isLastNode {
		n.compress(math.MaxUint32, math.MaxUint32)
	} else {
		n.compress(math.MaxUint32, 0)
	}
	for _, word := range n.state {
		sum = binary.LittleEndian.AppendUint32(sum, word)
	}
	return sum
}

func (n *blakeNode) compress(lastBlock, lastNode uint32) {
	var m, v [16]uint32
	for i := range m {
		m[i] = binary.LittleEndian.Uint32(n.block[4*i:])
	}
	copy(v[:], n.state[:])
	copy(v[8:], blakeIV[:])
	v[12] ^= uint32(n.length)
	v[13] ^= uint32(n.length >> 32)
	v[14] ^= lastBlock
	v[15] ^= lastNode
	for _, order := range blakeOrder {
		for i := range uint(8) {
			slant := i / 4 // four columns, and then four diagonals
			a, b, c, d := &v[i&3], &v[4+(i+slant)&3], &v[8+(i+2*slant)&3], &v[12+(i+3*slant)&3]
			*a += *b + m[order>>60]
			*d = bits.RotateLeft32(*d^*a, -16)
			*c += *d
			*b = bits.RotateLeft32(*b^*c, -12)
			*a += *b + m[order>>56&15]
			*d = bits.RotateLeft32(*d^*a, -8)
			*c += *d
			*b = bits.RotateLeft32(*b^*c, -7)
			order <<= 8
		}
	}
	for i := range n.state {
		n.state[i] ^= v[i] ^ v[i+8]
	}
}

type blake2sp struct {
	leaves [blakeLeaves]blakeNode
	length uint64
}

func newBlake2sp() *blake2sp {
	h := new(blake2sp)
	for i := range h.leaves {
		h.leaves[i] = newBlakeNode(uint32(i), 0)
	}
	return h
}

func (h *blake2sp) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), blakeBlock-int(h.length%blakeBlock))
		h.leaves[h.length/blakeBlock%blakeLeaves].write(rest[:n])
		h.length += uint64(n)
		rest = rest[n:]
	}
	return len(p), nil
}

// sum may be called once.
func (h *blake2sp) sum() []byte {
	root := newBlakeNode(0, 1)
	for i := range h.leaves {
		root.write(h.leaves[i].sum(i == blakeLeaves-1))
	}
	return root.sum(true)
}
