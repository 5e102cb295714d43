//go:build !purego

package prefix

// gatherAVX2 is gatherPortable, and returns the number of symbols.
//
//go:noescape
func gatherAVX2(symbols *[256]uint8, sorted *uint64, counts *[256]uint32) int

// gatherAVX512 is gatherPortable, and returns the number of symbols.
//
//go:noescape
func gatherAVX512(symbols *[256]uint8, sorted *uint64, counts *[256]uint32) int

// readTokensScalar is Code.readTokensPortable.
//
//go:noescape
func readTokensScalar(symbols, lengths *[256]uint8, lookup *uint64, src *byte, sum uint64, longest uint8) uint64
