//go:build !purego

package marks

import "github.com/huffar/huffar/codec/internal/cpu"

func list(dst []uint32, bitmap []uint64, first uint32) int {
	if cpu.Active() == cpu.Portable {
		return listPortable(dst, bitmap, first)
	}
	return listNEON(&dst[0], bitmap, first, &setBits)
}

// listNEON is listPortable, for a bitmap of one or more words.
//
//go:noescape
func listNEON(dst *uint32, bitmap []uint64, first uint32, setBits *[256]uint64) int
