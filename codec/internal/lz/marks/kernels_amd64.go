//go:build !purego

package marks

// listAVX2 is listPortable, for a bitmap that is not empty.
//
//go:noescape
func listAVX2(dst *uint32, bitmap []uint64, first uint32) int

// listAVX512 is listPortable, for a bitmap that is not empty.
//
//go:noescape
func listAVX512(dst *uint32, bitmap []uint64, first uint32) int
