package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func loadTable(from Mem) (t byteTable) {
	for i := range t {
		t[i] = load(from.Offset(64 * i))
	}
	return t
}

func sumLengthsAVX512() {
	function("sumLengthsAVX512", "func(words *[512]byte, sums *[256]uint8, src []byte)",
		"sumLengthsAVX512 is loom.sumLengths, for sums that start at zero.")
	low := loadTable(pointer("words"))
	src, left := baseOf("src"), lenOf("src")
	sums := []VecVirtual{zero(), zero(), zero(), zero()}
	Label("round")
	SUBQ(U32(roundSymbols), left)
	JB(LabelRef("done"))
	for i, sum := range sums {
		symbols := load(Mem{Base: src, Disp: 64 * i})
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
	function("weaveRoundsAVX512", "func(words *[512]byte, ahead, excess *[64]uint64, out, src []byte)",
		"weaveRoundsAVX512 is loom.weaveRounds.")
	words, ahead, excess := pointer("words"), pointer("ahead"), pointer("excess")
	low, high := loadTable(words), loadTable(words.Offset(256))
	// Unpacking works within 128-bit parts; this order makes up for that.
	order := load(constant("unpackOrder", func(i int) int { return i/16*8 + i%16/8*32 + i%8 }))
	w := weaver{end: baseOf("out"), ones: splatWord(1), lengthMask: splatWord(15), unqueued: ZMM(), oddBits: ZMM()}
	ADDQ(lenOf("out"), w.end)
	VPSRLQ(U8(32), splat(64-minQueued), w.unqueued)
	VPSRLQ(U8(32), splat(7), w.oddBits)
	src, left := baseOf("src"), lenOf("src")

	Label("round")
	SUBQ(U32(roundSymbols), left)
	JB(LabelRef("done"))
	for at := roundSymbols - 64; at >= 0; at -= 64 {
		symbols := apply(VPERMB, Mem{Base: src, Disp: at}.Idx(left, 1), order)
		top := topBits(symbols)
		lows, highs := low.lookup(symbols, top), high.lookup(symbols, top)
		w.weave(apply(VPUNPCKHBW, highs, lows), ahead.Offset(2*at+64), excess.Offset(2*at+64))
		w.weave(apply(VPUNPCKLBW, highs, lows), ahead.Offset(2*at), excess.Offset(2*at))
	}
	JMP(LabelRef("round"))
	Label("done")
	VZEROUPPER()
	RET()
}

type weaver struct {
	end                                 Register // of the bytes yet to be written
	ones, lengthMask, unqueued, oddBits VecVirtual
}

// weave winds eight lanes back over their code words.
func (w weaver) weave(words VecVirtual, aheadAt, excessAt Mem) {
	Comment("Eight lanes")
	// Join the codes in twos, as first<<length(second) + second.
	lengths := apply(VPANDD, w.lengthMask, words)
	scales := apply(VPSLLVW, apply(VPSRLD, U8(16), lengths), w.ones)
	front, frontBits := apply(VPMADDWD, scales, apply(VPSRLW, U8(4), words)), apply(VPMADDWD, w.ones, lengths)
	back, backBits := apply(VPSRLQ, U8(32), front), apply(VPSRLQ, U8(32), frontBits)

	ahead, excess := load(aheadAt), load(excessAt)
	queued := apply(VPSHUFB, swapBytes(), apply(VPSRLVQ, apply(VPSUBQ, excess, w.unqueued), ahead))
	VPSHRDVQ(backBits, back, ahead)
	VPSHRDVQ(frontBits, front, ahead)
	VMOVDQU64(ahead, aheadAt)
	room := apply(VPADDB, apply(VPADDB, frontBits, backBits), excess)
	VMOVDQU64(apply(VPANDD, w.oddBits, room), excessAt)

	fresh := K()
	VPCMPUB(atLeast, refillFrom(), apply(VPSHUFB, constant("firstByte", func(i int) int { return i & 8 }), room), fresh)
	VPCOMPRESSB(queued, fresh, queued)
	n := countOf(fresh)
	SUBQ(n, w.end)
	VMOVDQU8(queued, firstBytes(n), Mem{Base: w.end})
}
