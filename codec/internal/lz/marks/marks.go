// Package marks turns a bitmap over bytes into a list of positions, so that a
// loop over the marked bytes has no branch to mispredict.
package marks

import "math/bits"

const (
	// Span is how many bytes one word of a bitmap covers, the first in its lowest bit.
	Span = 64

	// Spare is how many elements past the last position List may overwrite.
	Spare = 64
)

// Words returns the length of a bitmap over n bytes.
func Words(n int) int { return (n + Span - 1) / Span }

// List returns, in dst, the marked positions among the n > 0 that begin at
// first. dst must have room for n+Spare.
func List(dst []uint32, bitmap []uint64, first, n int) []uint32 {
	bitmap = bitmap[:Words(n)]
	bitmap[len(bitmap)-1] &= ^uint64(0) >> (-n & (Span - 1))
	return dst[:list(dst[:n+Spare], bitmap, uint32(first))]
}

func listPortable(dst []uint32, bitmap []uint64, first uint32) int {
	n := 0
	for _, word := range bitmap {
		for ; word != 0; word &= word - 1 {
			dst[n] = first + uint32(bits.TrailingZeros64(word))
			n++
		}
		first += Span
	}
	return n
}

// The helpers below compare eight bytes at once, for portable code that builds
// a bitmap. Each answers in the top bit of every byte and leaves junk below.

// Ones has the lowest bit of every byte set, so that Ones*b repeats b.
const Ones = 0x0101010101010101

const tops = Ones * 0x80

// IsZero finds the bytes of a that are zero.
func IsZero(a uint64) uint64 { return ^(a | ((a | tops) - Ones)) }

// IsLess finds the bytes of a that are less than those of b.
func IsLess(a, b uint64) uint64 { return ^a&b | ^(a^b)&^((a|tops)-b&^tops) }

// Gather collects eight answers into the low eight bits.
func Gather(answers uint64) uint64 { return (answers & tops) * 0x0002040810204081 >> 56 }
