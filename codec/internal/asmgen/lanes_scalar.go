package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func scoutScalar() {
	function("scoutScalar")
	// Storing AH saves a shift, but rules out registers that need a REX prefix.
	pair, symbols := RAX, RDI
	Load(Param("s"), symbols)
	starts, end := clone(symbols), AllocLocal(8)
	MOVQ(address(indexed(starts, param("strides"), 4)), end)
	startOf := func(scout int) Mem { return field("scouts_starts").at(starts).Offset(4 * (scoutStrides + 1) * scout) }
	t, src, shift := param("t"), param("src"), clone(U32(64))
	SUBQ(field("lookupTable_width").at(t), shift)
	windows := make([]GPVirtual, scoutCount)
	for i := range windows {
		windows[i] = GP64()
	}

	loop("stride")
	for i, window := range windows {
		MOVL(startOf(i), EAX)
		MOVL(EAX, window.As32())
		SHRL(U8(3), window.As32())
		moveSwapped(indexed(src, window, 1), window)
		ANDL(U8(7), EAX)
		SHLXQ(pair, window, window)
		ORQ(U8(1), window) // marks how far the window has been shifted
	}
	for step := range stride {
		for i, window := range windows {
			SHRXQ(shift, window, pair)
			MOVWLZX(pairs.at(t).Idx(pair, 2), EAX)
			SHLXQ(pair, window, window)
			MOVB(AH, field("scouts_symbols").at(symbols).Offset(scoutStrides*stride*i+step))
		}
	}
	for i, window := range windows {
		TZCNTQ(window, window)
		ADDL(startOf(i), window.As32())
		MOVL(window.As32(), startOf(i).Offset(4))
	}
	ADDQ(U8(stride), symbols)
	advance(starts, 4, end, "stride")
	RET()
}

// writeQuadsScalar keeps the bits that are not yet in a whole byte at the top of a word.
func writeQuadsScalar() {
	function("writeQuadsScalar")
	words, out, used := param("words"), param("out"), param("bit")
	src, end := slice("src", 1)
	whole := clone(used)
	SHRQ(U8(3), whole)
	ADDQ(whole, out)
	ANDL(U8(7), used.As32())
	pending, lengthBits := load8(at(out, 0)), clone(I32(^0xFF))
	SHLQ(U8(56), pending)

	loop("quad")
	word := func(i int) GPVirtual { return clone(indexed(words, load8(at(src, i)), 8)) }
	codes := word(quad - 1)
	total := clone(codes)
	for i := quad - 2; i >= 0; i-- {
		w := word(i)
		SHRXQ(w, codes, codes)
		ORQ(w, codes)
		ADDL(w.As32(), total.As32())
	}
	ANDQ(lengthBits, codes)
	SHRXQ(used, codes, codes)
	ORQ(codes, pending)
	moveSwapped(pending, at(out, 0))
	ADDL(used.As32(), total.As32())
	MOVL(total.As32(), used.As32())
	ANDL(U8(7), used.As32())
	ANDL(U8(^7&0x7F), total.As32())
	SHLXQ(total, pending, pending)
	SHRL(U8(3), total.As32())
	ADDQ(total, out)
	advance(src, quad, end, "quad")
	RET()
}

func weaveRoundsScalar() {
	function("weaveRoundsScalar")
	words, aheads, excesses := pointer("words"), pointer("ahead"), pointer("excess")
	end, src, next := baseOf("out"), baseOf("src"), lenOf("src")
	ADDQ(lenOf("out"), end)
	ADDQ(src, next)
	const unrolled = 4

	Label("round")
	CMPQ(next, src)
	JBE(LabelRef("done"))
	lane := GP64()
	MOVQ(U32(laneCount), lane)
	Label("lanes")
	for back := 1; back <= unrolled; back++ {
		aheadAt, excessAt := aheads.Offset(-8*back).Idx(lane, 8), excesses.Offset(-8*back).Idx(lane, 8)
		ahead, room, w := GP64(), GP64(), GP64()
		MOVQ(aheadAt, ahead)
		MOVQ(excessAt, room)
		MOVL(U32(64-minQueued), w.As32())
		SUBL(room.As32(), w.As32())
		SHRXQ(w, ahead, w)
		moveSwapped(w, Mem{Base: end, Disp: -8})
		for i := quad - 1; i >= 0; i-- {
			MOVBLZX(Mem{Base: next, Disp: i - quad*back}, w.As32())
			MOVQ(words.Idx(w, 8), w)
			SHRXQ(w, ahead, ahead)
			ORQ(w, ahead)
			ADDL(w.As32(), room.As32())
		}
		MOVQ(ahead, aheadAt)
		MOVL(room.As32(), w.As32())
		ANDL(U8(7), w.As32())
		MOVQ(w, excessAt)
		SHRL(U8(3), room.As32())
		SUBQ(room, end)
	}
	SUBQ(U8(quad*unrolled), next)
	SUBQ(U8(unrolled), lane)
	JNZ(LabelRef("lanes"))
	JMP(LabelRef("round"))
	Label("done")
	RET()
}

// sumLengthsAVX2 looks up 128 bytes with eight shuffles, each of which gives zero
// for the symbols below its own sixteen. So each row of the table holds its
// difference from the row before. A symbol's top bit then picks a half of the byte.
func sumLengthsAVX2() {
	function("sumLengthsAVX2")
	var rows [8]VecVirtual
	table := pointer("rows")
	for i := range rows {
		rows[i] = YMM()
		VBROADCASTI128(table.Offset(16*i), rows[i])
	}
	rowSize := YMM()
	VMOVDQU(y.everyByte(16), rowSize)
	sums, src, end, place := pointer("sums"), baseOf("src"), lenOf("src"), GP64()
	ADDQ(src, end)
	XORL(place.As32(), place.As32())

	Label("vector")
	CMPQ(src, end)
	JAE(LabelRef("done"))
	symbols, index, length, sum := YMM(), YMM(), YMM(), sums.Idx(place, 1)
	VMOVDQU(Mem{Base: src}, symbols)
	VPAND(y.everyByte(127), symbols, index)
	both := y.op(VPSHUFB, index, rows[0])
	for _, row := range rows[1:] {
		VPSUBB(rowSize, index, index)
		VPXOR(y.op(VPSHUFB, index, row), both, both)
	}
	VPBLENDVB(symbols, y.op(VPSRLW, U8(4), both), both, length)
	VMOVDQU(y.op(VPADDB, sum, length), sum)
	ADDQ(U8(32), src)
	ADDL(U8(32), place.As32())
	ANDL(U32(roundSymbols-1), place.As32())
	JMP(LabelRef("vector"))
	Label("done")
	VZEROUPPER()
	RET()
}
