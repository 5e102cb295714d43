//go:build !purego

package jpeg

// addBlockAVX2 is addBlockPortable.
//
//go:noescape
func addBlockAVX2(m *model, out *blockTokens, b *block, upper *[3]summary, level *[2]summary, inFirstColumn bool) uint8

// readBlockAVX2 is readBlockPortable.
//
//go:noescape
func readBlockAVX2(m *bodyReader, in *blockBits, bit uint, b *block, upper *[3]summary, level *[2]summary, inFirstColumn bool) (next uint, ok bool)

// refineBandAVX2 is refineBandPortable.
//
//go:noescape
func refineBandAVX2(t *decodeTable, in *blockBits, bit uint, b *block, band uint64, shift uint) (eob uint16, corrections, old uint64, next uint)

// classifyAVX2 is block.classifyPortable.
//
//go:noescape
func classifyAVX2(b *block, among uint64, shift uint) (old, fresh, corrections uint64)
