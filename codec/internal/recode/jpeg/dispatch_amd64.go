//go:build !purego

package jpeg

import "github.com/huffar/huffar/codec/internal/cpu"

func (w *bodyWriter) addBlock(out *blockTokens, b *block, n neighbours, inFirstColumn bool) uint8 {
	if cpu.Active() >= cpu.AVX2 {
		return addBlockAVX2(&w.model, out, b, n.upper, n.level, inFirstColumn)
	}
	return w.addBlockPortable(out, b, n, inFirstColumn)
}

func (r *bodyReader) readBlock(in *blockBits, bit uint, b *block, n neighbours, inFirstColumn bool) (next uint, ok bool) {
	if cpu.Active() >= cpu.AVX2 {
		return readBlockAVX2(r, in, bit, b, n.upper, n.level, inFirstColumn)
	}
	return r.readBlockPortable(in, bit, b, n, inFirstColumn)
}

func refineBand(t *decodeTable, in *blockBits, bit uint, b *block, band uint64, shift uint) (eob decoded, corrections, old uint64, next uint) {
	if cpu.Active() >= cpu.AVX2 {
		symbol, corrections, old, next := refineBandAVX2(t, in, bit, b, band, shift)
		return decoded(symbol), corrections, old, next
	}
	return refineBandPortable(t, in, bit, b, band, shift)
}

func (b *block) classify(among uint64, shift uint) (old, fresh, corrections uint64) {
	if cpu.Active() >= cpu.AVX2 {
		return classifyAVX2(b, among, shift)
	}
	return b.classifyPortable(among, shift)
}
