//go:build !purego

package marks

import "github.com/huffar/huffar/codec/internal/cpu"

func list(dst []uint32, bitmap []uint64, first uint32) int {
	switch cpu.Active() {
	case cpu.AVX512:
		return listAVX512(&dst[0], bitmap, first)
	case cpu.AVX2:
		return listAVX2(&dst[0], bitmap, first)
	}
	return listPortable(dst, bitmap, first)
}
