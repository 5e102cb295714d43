package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func decodeRoundsScalar() {
	function("decodeRoundsScalar")
	// Storing AH saves a shift, but rules out registers that need a REX prefix.
	pair, dst := RAX, RDI
	Load(Param("dst").Base(), dst)
	src := baseOf("src")
	dstEnd, srcLimit, queuesEnd := AllocLocal(8), AllocLocal(8), AllocLocal(8)
	for _, bound := range []struct {
		to           Mem
		base, length Register
		plus         int
	}{{dstEnd, dst, lenOf("dst"), 0}, {srcLimit, src, lenOf("src"), -roundReach}} {
		LEAQ(Mem{Base: bound.base, Disp: bound.plus}.Idx(bound.length, 1), pair)
		MOVQ(pair, bound.to)
	}
	LEAQ(field("lookupTable_queues").at(param("t")).Offset(8*laneCount), pair)
	MOVQ(pair, queuesEnd)

	Label("round")
	CMPQ(dst, dstEnd)
	JAE(LabelRef("done"))
	CMPQ(src, srcLimit)
	JA(LabelRef("done"))
	// Eight lanes at once is what it takes to hide the latency of the lookups.
	t, shift := param("t"), GP64()
	queues, pairs := at(address(field("lookupTable_queues").at(t)), 0), field("lookupTable_pairs").at(t)
	MOVQ(U32(64-maxLength), shift)
	var lanes [8]GPVirtual
	Label("lanes")
	for i := range lanes {
		lanes[i] = GP64()
		queue, marker, next := lanes[i], pair, GP64()
		refill := func(row int) Mem { return field("lookupTable_refills").at(t).Offset(512*row).Idx(marker, 8) }
		MOVQ(queues.Offset(8*i), queue)
		TZCNTQ(queue, marker)
		moveSwapped(Mem{Base: src}, next)
		ANDQ(refill(0), next)
		XORQ(refill(1), queue)
		ADDQ(refill(2), src)
		NOTL(EAX)
		SHRXQ(marker, next, next)
		XORQ(next, queue)
	}
	for step := range quad {
		for i, queue := range lanes {
			SHRXQ(shift, queue, pair)
			MOVWLZX(pairs.Idx(pair, 2), EAX)
			SHLXQ(pair, queue, queue)
			MOVB(AH, Mem{Base: dst, Disp: quad*i + step})
		}
	}
	for i, queue := range lanes {
		MOVQ(queue, queues.Offset(8*i))
	}
	ADDQ(U8(quad*len(lanes)), dst)
	ADDQ(U8(8*len(lanes)), queues.Base)
	CMPQ(queues.Base, queuesEnd)
	JB(LabelRef("lanes"))
	JMP(LabelRef("round"))

	Label("done")
	SUBQ(baseOf("dst"), dst)
	SUBQ(baseOf("src"), src)
	Store(dst, Return("done"))
	Store(src, Return("at"))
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
