//go:build !amd64 || purego

package jpeg

func (w *bodyWriter) addBlock(out *blockTokens, b *block, n neighbours, inFirstColumn bool) uint8 {
	return w.addBlockPortable(out, b, n, inFirstColumn)
}

func (r *bodyReader) readBlock(in *blockBits, bit uint, b *block, n neighbours, inFirstColumn bool) (next uint, ok bool) {
	return r.readBlockPortable(in, bit, b, n, inFirstColumn)
}

func refineBand(t *decodeTable, in *blockBits, bit uint, b *block, band uint64, shift uint) (eob decoded, corrections, old uint64, next uint) {
	return refineBandPortable(t, in, bit, b, band, shift)
}

func (b *block) classify(among uint64, shift uint) (old, fresh, corrections uint64) {
	return b.classifyPortable(among, shift)
}
