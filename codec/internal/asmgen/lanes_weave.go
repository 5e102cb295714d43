package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func loadTable(from Mem) (t symbolTable) {
	for i := range t {
		t[i] = z.load(from.Offset(64 * i))
	}
	return t
}

func sumLengthsAVX512() {
	function("sumLengthsAVX512")
	low := loadTable(pointer("words"))
	src, left := baseOf("src"), lenOf("src")
	sums := []VecVirtual{z.zero(), z.zero(), z.zero(), z.zero()}
	Label("round")
	SUBQ(U32(roundSymbols), left)
	JB(LabelRef("done"))
	for i, sum := range sums {
		symbols := z.load(Mem{Base: src, Disp: 64 * i})
		VPADDB(low.lookup(symbols, topBits(symbols)), sum, sum)
	}
	ADDQ(U32(roundSymbols), src)
	JMP(LabelRef("round"))
	Label("done")
	out := pointer("sums")
	for i, sum := range sums {
		VMOVDQU64(sum, out.Offset(64*i))
	}
	VZEROUPPER()
	RET()
}

func weaveRoundsAVX512() {
	function("weaveRoundsAVX512")
	words, ahead, excess := pointer("words"), pointer("ahead"), pointer("excess")
	low, high := loadTable(words), loadTable(words.Offset(256))
	// Unpacking works within 128-bit parts; this order makes up for that.
	order := z.load(z.byteTable(func(i int) int { return i/16*8 + i%16/8*32 + i%8 }))
	w := wideWeaver{end: baseOf("out"), ones: z.splatWord(1), lengthMask: z.splatWord(15), unqueued: ZMM(), oddBits: ZMM()}
	ADDQ(lenOf("out"), w.end)
	VPSRLQ(U8(32), z.splat(64-minQueued), w.unqueued)
	VPSRLQ(U8(32), z.splat(7), w.oddBits)
	src, left := baseOf("src"), lenOf("src")

	Label("round")
	SUBQ(U32(roundSymbols), left)
	JB(LabelRef("done"))
	for at := roundSymbols - 64; at >= 0; at -= 64 {
		symbols := z.op(VPERMB, Mem{Base: src, Disp: at}.Idx(left, 1), order)
		top := topBits(symbols)
		lows, highs := low.lookup(symbols, top), high.lookup(symbols, top)
		w.weave(z.op(VPUNPCKHBW, highs, lows), ahead.Offset(2*at+64), excess.Offset(2*at+64))
		w.weave(z.op(VPUNPCKLBW, highs, lows), ahead.Offset(2*at), excess.Offset(2*at))
	}
	JMP(LabelRef("round"))
	Label("done")
	VZEROUPPER()
	RET()
}

type wideWeaver struct {
	end                                 Register // of the bytes yet to be written
	ones, lengthMask, unqueued, oddBits VecVirtual
}

// weave winds eight lanes back over their code words.
func (w wideWeaver) weave(words VecVirtual, aheadAt, excessAt Mem) {
	Comment("Eight lanes")
	// Join the codes in twos, as first<<length(second) + second.
	lengths := z.op(VPANDD, w.lengthMask, words)
	scales := z.op(VPSLLVW, z.op(VPSRLD, U8(16), lengths), w.ones)
	front, frontBits := z.op(VPMADDWD, scales, z.op(VPSRLW, U8(4), words)), z.op(VPMADDWD, w.ones, lengths)
	back, backBits := z.op(VPSRLQ, U8(32), front), z.op(VPSRLQ, U8(32), frontBits)

	ahead, excess := z.load(aheadAt), z.load(excessAt)
	queued := z.op(VPSHUFB, z.swapBytes(), z.op(VPSRLVQ, z.op(VPSUBQ, excess, w.unqueued), ahead))
	VPSHRDVQ(backBits, back, ahead)
	VPSHRDVQ(frontBits, front, ahead)
	VMOVDQU64(ahead, aheadAt)
	room := z.op(VPADDB, z.op(VPADDB, frontBits, backBits), excess)
	VMOVDQU64(z.op(VPANDD, w.oddBits, room), excessAt)

	fresh := K()
	VPCMPUB(isAtLeast, refillFrom(), z.op(VPSHUFB, z.byteTable(func(i int) int { return i & 8 }), room), fresh)
	VPCOMPRESSB(queued, fresh, queued)
	n := countOf(fresh)
	SUBQ(n, w.end)
	VMOVDQU8(queued, firstBytes(n), Mem{Base: w.end})
}
