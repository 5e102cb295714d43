package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The fields of lanes.laneState.
const (
	laneSteps   field = "laneState_steps"
	laneTaken   field = "laneState_taken"
	laneCursors field = "laneState_cursors"
	laneFresh   field = "laneState_fresh"
	laneRows    field = "laneState_rows"
)

// wordLanes is how many 16-bit words a vector has.
const wordLanes = 16

// cursorAt returns a lane's cursor after so many of a round's lookups: 0, 2 or 4.
func cursorAt(l Register, lookups, lane int) Mem {
	return laneCursors.at(l).Offset(4 * (laneCount*lookups/2 + lane))
}

// decodeRoundsAVX2 leaves the lookups to scalar code, since gathers are slow on most
// processors that lack AVX-512, and does the rest in vectors. The steps work on
// different lanes at a time, so that the stores of one are done before the next needs them.
func decodeRoundsAVX2() {
	function("decodeRoundsAVX2")
	l := param("l")
	dst, dstEnd := slice("dst", 1)
	src, lastStart := slice("src", 1)
	SUBQ(U32(roundReach), lastStart)
	shuffles := address(refillShuffles())
	plan := newRefillPlanner(l)

	loop("round")
	CMPQ(dst, dstEnd)
	JAE(LabelRef("done"))
	CMPQ(src, lastStart)
	JA(LabelRef("done"))
	const planLead, refillLead, outputLag = 32, 16, 40 // in lanes, to the lookups
	for lane := -planLead; lane < laneCount+outputLag; lane += 4 {
		if next := lane + planLead; next < laneCount && next%y.lanes() == 0 {
			plan.eight(next)
		}
		if next := lane + refillLead; next >= 0 && next < laneCount {
			refillFour(l, next, src, shuffles)
		}
		if lane >= 0 && lane < laneCount {
			lookUpFour(l, lane)
			if quad*lane%64 == 0 { // once for each cache line of dst
				PREFETCHT0(at(dst, 1024+quad*lane))
				PREFETCHT0(at(src, 1024))
			}
		}
		if done := lane - outputLag; done >= 0 && done%y.lanes() == 0 {
			outputEight(l, done, at(dst, quad*done))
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

// widenPairsAVX2 fills both tables of steps from the pairs.
func widenPairsAVX2() {
	function("widenPairsAVX2")
	l, t, i := param("l"), param("t"), zero()
	var shuffles [2]VecVirtual
	for table := range shuffles {
		shuffles[table] = y.load(y.byteTable(func(b int) int {
			switch b % 4 {
			case 0:
				return b / 4 * 2
			case 2 + table:
				return b/4*2 + 1
			}
			return 0x80
		}))
	}
	const unrolled = 4
	loop("pairs")
	for j := range unrolled {
		eight := YMM()
		VBROADCASTI128(pairs.at(t).Idx(i, 2).Offset(16*j), eight)
		for table, shuffle := range shuffles {
			y.move(y.op(VPSHUFB, shuffle, eight), laneSteps.element(l, i).Offset(4<<maxLength*table+y.bytes*j))
		}
	}
	advance(i, unrolled*y.lanes(), I32(1<<maxLength), "pairs")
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

type refillPlanner struct {
	l                         Register
	lowWord, full, wholeBytes VecVirtual
}

func newRefillPlanner(l Register) refillPlanner {
	return refillPlanner{l, y.splat(0xFFFF), y.splat(emptyCursor + maxQueued), y.splat(56)}
}

// eight works out how many bits eight lanes take, and their cursors after that.
func (p refillPlanner) eight(lane int) {
	Comment("Plan eight refills")
	cursor := y.and(cursorAt(p.l, quad, lane), p.lowWord)
	fresh := y.and(p.wholeBytes, y.op(VPSUBD, cursor, p.full))
	y.move(y.op(VPADDD, fresh, cursor), cursorAt(p.l, 0, lane))
	y.move(fresh, laneFresh.at(p.l).Offset(4*lane))
	y.move(y.or(y.op(VPADDD, fresh, fresh), y.op(VPSRLQ, U8(28), fresh)), laneRows.at(p.l).Offset(4*lane))
}

func refillFour(l Register, lane int, src, shuffles Register) {
	Comment("Refill four lanes")
	bytes, control := YMM(), YMM()
	for half := range 2 {
		row := indexed(shuffles, load32(laneRows.at(l).Offset(4*lane+8*half)), 1)
		if half == 0 {
			VBROADCASTI128(at(src, 0), bytes)
			VBROADCASTI128(row, control)
		} else {
			VINSERTI128(U8(1), at(src, 0), bytes, bytes)
			VINSERTI128(U8(1), row, control, control)
		}
		LEAQ(indexed(src, load8(row.Offset(15)), 1).Offset(-0x80), src)
	}
	fresh, taken := y.op(VPMOVZXDQ, laneFresh.at(l).Offset(4*lane)), laneTaken.at(l).Offset(8*lane)
	y.move(y.or(y.op(VPSHUFB, control, bytes), y.op(VPSLLVQ, fresh, y.load(taken))), taken)
}

// lookUpFour takes two instructions for a symbol: see lanes.laneState.
func lookUpFour(l Register, lane int) {
	Comment("Look up four lanes")
	var queues, cursors [4]GPVirtual
	for i := range queues {
		queues[i], cursors[i] = clone(laneTaken.at(l).Offset(8*(lane+i))), load32(cursorAt(l, 0, lane+i))
	}
	for step := range quad {
		for i, cursor := range cursors {
			index := GP64()
			BEXTRQ(cursor, queues[i], index)
			SUBL(laneSteps.element(l, index).Offset(4<<maxLength*(step%2)), cursor.As32())
			if step%2 == 1 {
				MOVL(cursor.As32(), cursorAt(l, step+1, lane+i))
			}
		}
	}
}

// outputEight stores the symbols of eight lanes, which are in the cursors' differences.
func outputEight(l Register, lane int, dst Mem) {
	Comment("Output eight lanes")
	middle := y.load(cursorAt(l, 2, lane))
	front, back := y.op(VPSUBD, middle, y.load(cursorAt(l, 0, lane))), y.op(VPSUBD, cursorAt(l, quad, lane), middle)
	y.move(y.op4(VPBLENDW, U8(0xAA), back, y.op(VPSRLD, U8(16), front)), dst)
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
