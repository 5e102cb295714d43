package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The fields of lanes.laneState.
const (
	laneTaken   field = "laneState_taken"
	laneRoom    field = "laneState_room"
	laneAligned field = "laneState_aligned"
	lanePairs   field = "laneState_pairs"
	laneFresh   field = "laneState_fresh"
	laneSpent   field = "laneState_spent"
	laneRows    field = "laneState_rows"
)

// wordLanes is how many lanes a vector of 16-bit words serves.
const wordLanes = 16

// decodeRoundsAVX2 leaves the lookups to scalar code, since gathers are slow on most
// processors that lack AVX-512, and does the rest in vectors. The steps work on
// different lanes at a time, so that the stores of one are done before the next needs them.
func decodeRoundsAVX2() {
	function("decodeRoundsAVX2")
	l, t := param("l"), param("t")
	dst, dstEnd := slice("dst", 1)
	src, lastStart := slice("src", 1)
	SUBQ(U32(roundReach), lastStart)
	shift, shuffles := clone(U32(64-maxLength)), address(refillShuffles())

	loop("round")
	CMPQ(dst, dstEnd)
	JAE(LabelRef("done"))
	CMPQ(src, lastStart)
	JA(LabelRef("done"))
	for lane := 0; lane < laneCount; lane += wordLanes {
		planRefills(l, lane)
	}
	const lead, lag = wordLanes, 2 * wordLanes // of the refills and the output, to the lookups
	for lane := -lead; lane < laneCount+lag; lane += 4 {
		if lane+lead < laneCount {
			refillFour(l, lane+lead, src, shuffles)
		}
		if lane >= 0 && lane < laneCount {
			lookUpFour(l, t, lane, shift)
		}
		if lane >= lag && lane%wordLanes == 0 {
			output(l, lane-lag, at(dst, quad*(lane-lag)))
		}
	}
	ADDQ(U32(roundSymbols), dst)
	JMP(LabelRef("round"))

	Label("done")
	SUBQ(baseOf("dst"), dst)
	SUBQ(baseOf("src"), src)
	Store(dst, Return("done"))
	Store(src, Return("at"))
	VZEROUPPER()
	RET()
}

// refillShuffles returns a table whose row a+8*b takes a bytes for one lane and the b
// after them for the next, each reversed into the low end of a quadword. The last byte
// of a row is never one of those, so below the sign that clears it, it holds a+b.
func refillShuffles() Mem {
	return table(64*16, func(i int) int {
		a, b, place := i/16%8, i/128, i%8
		switch {
		case i%16 == 15:
			return 0x80 | (a + b)
		case i%16 < a:
			return a - 1 - place
		case i%16 >= 8 && place < b:
			return a + b - 1 - place
		}
		return 0x80
	})
}

func everyWord(w int) Mem { return y.every(w * 0x00010001) }

func planRefills(l Register, lane int) {
	Comment("Plan the refills")
	room := y.load(laneRoom.at(l).Offset(2 * lane))
	fresh, odd := y.and(everyWord(56), room), y.and(everyWord(7), room)
	y.move(odd, laneRoom.at(l).Offset(2*lane))
	y.move(fresh, laneFresh.at(l).Offset(2*lane))
	y.move(y.op(VPADDW, everyWord(64-maxQueued), odd), laneSpent.at(l).Offset(2*lane))
	y.move(y.op(VPMADDWD, y.every(16<<16|2), fresh), laneRows.at(l).Offset(2*lane))
}

func refillFour(l Register, lane int, src, shuffles Register) {
	Comment("Refill four lanes")
	bytes, control := YMM(), YMM()
	for half := range 2 {
		row := indexed(shuffles, load32(laneRows.at(l).Offset(2*lane+4*half)), 1)
		if half == 0 {
			VBROADCASTI128(at(src, 0), bytes)
			VBROADCASTI128(row, control)
		} else {
			VINSERTI128(U8(1), at(src, 0), bytes, bytes)
			VINSERTI128(U8(1), row, control, control)
		}
		LEAQ(indexed(src, load8(row.Offset(15)), 1).Offset(-0x80), src)
	}
	widened := func(f field) VecVirtual { return y.op(VPMOVZXWQ, f.at(l).Offset(2*lane)) }
	taken := y.or(y.op(VPSHUFB, control, bytes), y.op(VPSLLVQ, widened(laneFresh), y.load(laneTaken.at(l).Offset(8*lane))))
	y.move(taken, laneTaken.at(l).Offset(8*lane))
	y.move(y.op(VPSLLVQ, widened(laneSpent), taken), laneAligned.at(l).Offset(8*lane))
}

func lookUpFour(l, t Register, lane int, shift Register) {
	Comment("Look up four lanes")
	var queues [4]GPVirtual
	for i := range queues {
		queues[i] = clone(laneAligned.at(l).Offset(8 * (lane + i)))
	}
	front := func(queue Register) Mem {
		index := GP64()
		SHRXQ(shift, queue, index)
		return pairs.at(t).Idx(index, 2)
	}
	found := func(step, i int) Mem { return lanePairs.at(l).Offset(2 * (laneCount*step + lane + i)) }
	for step := range quad - 1 {
		for i, queue := range queues {
			pair := GP64()
			MOVWLZX(front(queue), pair.As32())
			MOVW(pair.As16(), found(step, i))
			SHLXQ(pair, queue, queue)
		}
	}
	// No shift waits for the last lengths, so those pairs can go straight into a vector.
	last := XMM()
	VMOVD(front(queues[0]), last)
	for i := 1; i < len(queues); i++ {
		VPINSRW(U8(i), front(queues[i]), last, last)
	}
	VMOVQ(last, found(quad-1, 0))
}

// output stores the symbols of wordLanes lanes, and adds their lengths to the room.
func output(l Register, lane int, dst Mem) {
	Comment("Output")
	room := y.load(laneRoom.at(l).Offset(2 * lane))
	var twos [2]VecVirtual
	for i := range twos {
		first, second := y.load(lanePairs.at(l).Offset(2*(laneCount*2*i+lane))), y.load(lanePairs.at(l).Offset(2*(laneCount*(2*i+1)+lane)))
		VPADDW(y.op(VPADDW, first, second), room, room)
		twos[i] = y.or(y.op(VPSRLW, U8(8), first), y.and(everyWord(0xFF00), second))
	}
	y.move(y.and(everyWord(0xFF), room), laneRoom.at(l).Offset(2*lane))
	for i, unpack := range []func(...Op){VPUNPCKLWD, VPUNPCKHWD} {
		quads := y.op(unpack, twos[1], twos[0])
		VMOVDQU(quads.AsX(), dst.Offset(16*i))
		VEXTRACTI128(U8(1), quads, dst.Offset(16*i+32))
	}
}

// spreadAVX2 writes each length's pairs a vector at a time, by a shuffle that repeats
// each symbol as often as it has pairs. It takes at least one turn for each length.
func spreadAVX2() {
	function("spreadAVX2")
	t := param("t")
	dst, symbols, counts := address(pairs.at(t)), address(field("lookupTable_byLength").at(t)), param("counts")
	shuffles := address(table(maxLength*y.bytes, func(i int) int {
		if i%2 == 0 {
			return 0x80
		}
		return i % y.bytes / 2 >> (i / y.bytes)
	}))
	repeats := clone(field("lookupTable_width").at(t)) // log2 of the pairs for each symbol
	one, length := y.splatWord(1), y.zero()

	Label("length")
	DECQ(repeats)
	ADDQ(U32(256), symbols)
	ADDQ(U8(2), counts)
	VPADDW(one, length, length)
	row, size, done := GP64(), GP64(), zero()
	IMUL3Q(U8(y.bytes), repeats, row)
	shuffle := y.load(indexed(shuffles, row, 1))
	MOVWLZX(at(counts, 0), size.As32())
	SHLXQ(repeats, size, size)
	Label("pairs")
	for range spreadStep / wordLanes {
		first, these := GP64(), YMM()
		SHRXQ(repeats, done, first)
		VBROADCASTI128(indexed(symbols, first, 1), these)
		y.move(y.or(length, y.op(VPSHUFB, shuffle, these)), indexed(dst, done, 2))
		ADDQ(U8(wordLanes), done)
	}
	CMPQ(done, size)
	JB(LabelRef("pairs"))
	LEAQ(indexed(dst, size, 2), dst)
	TESTQ(repeats, repeats)
	JNZ(LabelRef("length"))
	VZEROUPPER()
	RET()
}
