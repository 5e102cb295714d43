package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// decodeScanSymbol is decodeTable.decode.
func decodeScanSymbol(t, word GPVirtual) GPVirtual {
	quickBits, maxCodeLength := jpegConstant("quickBits"), jpegConstant("maxCodeLength")
	code := clone(word)
	SHRQ(U8(64-quickBits), code)
	d := load16(field("decodeTable_quick").at(t).Idx(code, 2))
	TESTL(d.As32(), d.As32())
	JNZ(LabelRef("decoded"))

	length := immediate(quickBits)
	MOVQ(word, code)
	SHRQ(U8(64-maxCodeLength), code)
	Label("longer")
	CMPQ(length, U8(maxCodeLength))
	JE(LabelRef("decoded"))
	INCQ(length)
	CMPL(code.As32(), field("decodeTable_limit").element(t, length))
	JGE(LabelRef("longer"))
	SHLXQ(length, code, code)
	SHRQ(U8(maxCodeLength), code)
	ADDL(field("decodeTable_offset").element(t, length), code.As32())
	MOVBLZX(field("decodeTable_symbols").at(t).Idx(code, 1), d.As32())
	SHLL(U8(8), d.As32())
	ORL(length.As32(), d.As32())
	Label("decoded")
	return d
}

// refineBandAVX2 finds the end of a run of zeros with one PDEP.
func refineBandAVX2() {
	function("refineBandAVX2")
	t, in, bit, b := param("t"), param("in"), param("bit"), param("b")
	zeros, old, corrections := param("band"), clone(field("block_nonzero").at(b)), zero()
	ANDQ(zeros, old)
	XORQ(old, zeros)

	Label("symbol")
	word := peekAt(in, bit)
	d := decodeScanSymbol(t, word)
	ADDQ(bitField(d, 0, 6), bit)
	SHLXQ(d, word, word)
	place := immediate(1)
	SHLXQ(bitField(d, 12, 4), place, place)
	PDEPQ(zeros, place, place)
	TESTL(U32(15<<8), d.As32())
	JNZ(LabelRef("fresh"))
	CMPL(d.As32(), U32(jpegConstant("sixteenZeros")<<8))
	JB(LabelRef("done"))
	JMP(LabelRef("pass"))

	Label("fresh")
	index := GP64()
	TZCNTQ(place, index)
	JCS(LabelRef("pass")) // the run is longer than the band
	SHRQ(U8(63), word)
	LEAQ(indexed(word, word, 1).Offset(-1), word)
	SHLXQ(param("shift"), word, word)
	MOVW(word.As16(), field("block_values").at(b).Idx(index, 2))
	ORQ(place, field("block_nonzero").at(b))
	INCQ(bit)

	Label("pass")
	BLSMSKQ(place, place)
	n := clone(old)
	ANDQ(place, n)
	POPCNTQ(n, n)
	ANDNQ(zeros, place, zeros)
	ANDNQ(old, place, old)
	Label("correct") // a word has 57 bits for certain, so more take two turns
	turn := clone(n)
	lower(turn, dwords(56, 0))
	passed := peekAt(in, bit)
	ADDQ(turn, bit)
	SHLXQ(turn, corrections, corrections)
	ORQ(leadingBits(passed, clone(turn)), corrections)
	SUBQ(turn, n)
	JNZ(LabelRef("correct"))
	left := clone(zeros)
	ORQ(old, left)
	JNZ(LabelRef("symbol"))
	MOVL(U32(jpegConstant("noEOB")), d.As32())

	Label("done")
	Store(d.As16(), Return("eob"))
	Store(corrections, Return("corrections"))
	Store(old, Return("old"))
	Store(bit, Return("next"))
	RET()
}

// classifyBlockAVX2 brings each magnitude down to two bits: whether it is old, and
// its lowest. It does so for the whole block, and masks the result.
func classifyBlockAVX2() {
	function("classifyAVX2")
	b, among, shift, two := param("b"), param("among"), XMM(), y.splatWord(2)
	VMOVQ(param("shift"), shift)
	twoBits := func(quarter int) VecVirtual {
		magnitudes := y.op(VPSRLW, shift, y.op(VPABSW, field("block_values").at(b).Offset(quarter*y.bytes)))
		return y.op(VPMINUW, magnitudes, y.or(two, y.and(y.every(0x00010001), magnitudes)))
	}
	low, old := zero(), zero()
	for half := range 2 {
		first := twoBits(2 * half)
		packed := y.op(VPERMQ, U8(0b11_01_10_00), y.op(VPACKUSWB, twoBits(2*half+1), first))
		for i, mask := range []GPVirtual{low, old} {
			part := GP64()
			VPMOVMSKB(y.op(VPSLLW, U8(7-i), packed), part.As32())
			if half == 1 {
				SHLQ(U8(32), part)
			}
			ORQ(part, mask)
		}
	}
	ANDQ(among, old)
	ANDQ(among, low)
	corrections, unused := GP64(), GP64()
	PEXTQ(old, low, corrections)
	reverseBits(corrections)
	POPCNTQ(old, unused)
	NEGQ(unused)
	SHRXQ(unused, corrections, corrections)
	ANDNQ(low, old, low)
	Store(old, Return("old"))
	Store(low, Return("fresh"))
	Store(corrections, Return("corrections"))
	VZEROUPPER()
	RET()
}

func reverseBits(v GPVirtual) {
	BSWAPQ(v)
	for i, mask := range []int{0x55555555, 0x33333333, 0x0F0F0F0F} {
		lower := clone(v)
		ANDQ(dwords(mask, mask), lower)
		XORQ(lower, v)
		SHLQ(U8(1<<i), lower)
		SHRQ(U8(1<<i), v)
		ORQ(lower, v)
	}
}
