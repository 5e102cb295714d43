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
		// Writing eight at a time, wanted or not, makes the loop easier to predict.
		at := n
		n += bits.OnesCount64(word)
		next := func() uint32 {
			place := bits.TrailingZeros64(word | 1<<63)
			word &= word - 1
			return first + uint32(place)
		}
		for ; at < n; at += 8 {
			p := (*[8]uint32)(dst[at : at+8])
			p[0] = next()
			p[1] = next()
			p[2] = next()
			p[3] = next()
			p[4] = next()
			p[5] = next()
			p[6] = next()
			p[7] = next()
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

// Gather collects eight answers into the low eight bits.
func Gather(answers uint64) uint64 { return (answers & tops) * Gatherer >> 56 }

// Gatherer is the factor that moves the top bits of all bytes into the top byte.
const Gatherer = 0x0002040810204081
