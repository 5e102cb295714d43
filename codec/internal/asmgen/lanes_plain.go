package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A plain string is decoded in blocks of 64 bits, one vector byte for each bit.
// Every bit is taken for the start of a code, which tells where the next code
// would start. Composing that map with itself gives the jumps over 2, 4, ... 64
// codes; a jump that has left the block stays where it landed. Byte k then finds
// the true start of the block's k-th code by taking the jumps named by k's bits.
// All that one block needs from the one before is where its first code starts.
const jumpLevels = 6

// blocksAtOnce is how many blocks are interleaved to hide the permutes' latency.
const blocksAtOnce = 2

func decodePlainAVX512() {
	function("decodePlainAVX512")
	tables, codes, lengths := pointer("tables"), pointer("codes"), pointer("lengths")
	n := lenOf("dst")
	findCodes(tables, codes, lengths, n)
	translateCodes(tables, codes, lengths, n)
	VZEROUPPER()
	RET()
}

// findCodes stores the lengths of at least n codes, and the 8 bits that end each.
func findCodes(tables, codes, lengths Mem, n Register) {
	limits := loadLimits(tables, VPBROADCASTB, lastByteAt, 1)
	longer := [3]VecVirtual{z.splatByte(9), z.splatByte(10), z.splatByte(11)}
	// Quadword j of a block gets its bytes j to j+2, the first on top. The eight
	// bits that end e bits after the start of bit i are then at 64 - i%8 - e.
	spread := z.byteTable(func(i int) int { return i/8 + 7 - i%8 })
	endAfter := func(e int) VecVirtual {
		return z.load(z.byteTable(func(i int) int { return 64 - i%8 - e }))
	}
	outside := z.load(ascending(64))
	blockBits := z.everyByte(64)
	var takesJump [jumpLevels]Mem
	masks := z.byteTable(func(i int) (mask int) {
		for bit := range 8 {
			mask |= (i%8*8 + bit) >> (i / 8) & 1 << bit
		}
		return mask
	})
	for level := range takesJump {
		takesJump[level] = masks.Offset(8 * level)
	}

	src, found := baseOf("src"), GP64()
	first := z.op(VPBROADCASTB, param("bit").As32())
	XORL(found.As32(), found.As32())
	Label("blocks")
	var blocks [blocksAtOnce]struct {
		codes, lengths, starts VecVirtual
		jumps                  [jumpLevels + 1]VecVirtual
	}
	for i := range blocks {
		b := &blocks[i]
		bits := z.op(VPSHUFB, spread, z.op(VBROADCASTI32X4, Mem{Base: src, Disp: 8 * i}))
		window := func(end VecVirtual) VecVirtual { return z.op(VPMULTISHIFTQB, bits, end) }
		// Each comparison sees only 8 bits, and counts only if those before it held.
		var past [3]Register
		for j := range past {
			past[j] = K()
			VPCMPUB(isAbove, limits.last[j], window(endAfter(8+j)), past[j])
		}
		short := window(endAfter(shortBits))
		VPERMI2B(limits.short[1], limits.short[0], short)
		b.lengths = blendBytes(past[0], blendBytes(past[1], blendBytes(past[2], longer[2], longer[1]), longer[0]), short)
		b.jumps[0] = z.op(VPADDB, ascending(0), b.lengths)
		b.codes = window(z.op(VPSUBB, b.lengths, endAfter(0)))
	}
	for level := range jumpLevels {
		for i := range blocks {
			jumps := &blocks[i].jumps
			jumps[level+1] = z.load(jumps[level])
			VPERMI2B(outside, jumps[level], jumps[level+1])
		}
	}
	for i := range blocks {
		blocks[i].starts = z.load(first)
		VPERMB(blocks[i].jumps[jumpLevels], first, first)
		VPSUBB(blockBits, first, first)
	}
	for level := range jumpLevels {
		k := K()
		KMOVQ(takesJump[level], k)
		for _, b := range blocks {
			VPERMI2B(outside, b.jumps[level], k, b.starts)
		}
	}
	for _, b := range blocks {
		inside := K()
		VPCMPUB(isBelow, blockBits, b.starts, inside)
		VMOVDQU64(z.op(VPERMB, b.codes, b.starts), codes.Idx(found, 1))
		VMOVDQU64(z.op(VPERMB, b.lengths, b.starts), lengths.Idx(found, 1))
		ADDQ(countOf(inside), found)
	}
	ADDQ(U8(8*blocksAtOnce), src)
	CMPQ(found, n)
	JB(LabelRef("blocks"))
}

// translateCodes writes the symbols of n codes, and returns their total length.
func translateCodes(tables, codes, lengths Mem, n Register) {
	codeMasks := z.load(z.byteTable(func(i int) int { return 1<<(i%16) - 1 }))
	none, total := z.zero(), z.zero()
	dst, at, width := baseOf("dst"), GP64(), GP64()
	XORL(at.As32(), at.As32())
	Label("translate")
	MOVQ(U32(64), width)
	CMPQ(n, width)
	CMOVQLT(n, width)
	wanted := firstBytes(width)
	length, sums := ZMM(), ZMM()
	VMOVDQU8_Z(lengths.Idx(at, 1), wanted, length)
	code := z.op(VPANDD, codes.Idx(at, 1), z.op(VPSHUFB, length, codeMasks))
	VMOVDQU8(findSymbols(tables, code, length), wanted, Mem{Base: dst}.Idx(at, 1))
	VPSADBW(none, length, sums)
	VPADDQ(sums, total, total)
	ADDQ(U8(64), at)
	SUBQ(U8(64), n)
	JG(LabelRef("translate"))

	// No quadword's sum passes 16 bits, so the eight fit in one 128-bit register.
	sum, other := XMM(), XMM()
	VPMOVQW(total, sum)
	for _, bytes := range []U8{8, 4, 2} {
		VPSRLDQ(bytes, sum, other)
		VPADDW(other, sum, sum)
	}
	bits := GP64()
	VPEXTRW(U8(0), sum, bits.As32())
	Store(bits, ReturnIndex(0))
}
