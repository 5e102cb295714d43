package seq

import (
	"encoding/binary"
	"math/bits"
)

// Load returns the eight bytes at i, the first lowest.
func Load(text []byte, i int) uint64 { return binary.LittleEndian.Uint64(text[i : i+8]) }

// MatchLength counts the equal bytes at a and b, up to limit. It reads as many as
// seven bytes beyond that.
func MatchLength(text []byte, a, b, limit int) int {
	for n := 0; n < limit; n += 8 {
		if differing := Load(text, a+n) ^ Load(text, b+n); differing != 0 {
			return min(limit, n+bits.TrailingZeros64(differing)/8)
		}
	}
	return limit
}
