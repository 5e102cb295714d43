//go:build !purego

package marks

import "github.com/huffar/huffar/codec/internal/cpu"

// setBits lists, a byte each, the places of the set bits of its index.
var setBits = func() (table [256]uint64) {
	for b := 1; b < len(table); b++ {
		// Every place moves up by one; an odd index then gains place 0 in front.
		table[b] = (table[b>>1] + Ones) << (b & 1 * 8)
	}
	return table
}()

func list(dst []uint32, bitmap []uint64, first uint32) int {
	switch cpu.Active() {
	case cpu.AVX512:
		return listAVX512(&dst[0], bitmap, first)
	case cpu.AVX2:
		return listAVX2(&dst[0], bitmap, first, &setBits)
	}
	return listPortable(dst, bitmap, first)
}
