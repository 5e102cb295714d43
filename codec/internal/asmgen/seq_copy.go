package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// copyBatch copies a vector of literals and so many vectors of match for most
// sequences. It overshoots by less than 64 bytes, which is within seq.Slack.
//
// Stores that straddle cache lines are what limits it, so 64-byte vectors do not help.
func copyBatch(name string, vectors int) {
	function(name)
	window, literals, batch := param("window"), param("literals"), param("b")
	dst, end := address(indexed(window, param("pos"), 1)), address(indexed(batch, param("n"), 4))
	transfer := func(from, to Mem) { y.move(y.load(from), to) }
	var idle GPVirtual // aligned scratch: a vector to read, and one to write
	if vectors == 2 {
		idle = address(AllocLocal(3 * y.bytes).Offset(y.bytes - 1))
		ANDQ(I8(-y.bytes), idle)
		SUBQ(U8(y.bytes), idle)
	}

	loop("sequence")
	run, length, source := load32(batchRuns.at(batch)), load32(batchLengths.at(batch)), load32(batchSources.at(batch))
	transfer(at(literals, 0), at(dst, 0))
	CMPQ(run, U8(y.bytes))
	JA(LabelRef("long_run"))
	Label("match")
	ADDQ(run, literals)
	ADDQ(run, dst)
	ADDQ(window, source)
	transfer(at(source, 0), at(dst, 0))
	if vectors == 2 {
		Comment("A short match's second vector goes to the scratch, which costs less than a branch or a store.")
		from, to := clone(idle), address(at(idle, y.bytes))
		CMPQ(length, U8(y.bytes))
		CMOVQHI(source, from)
		CMOVQHI(dst, to)
		transfer(at(from, y.bytes), at(to, y.bytes))
	}
	CMPQ(address(indexed(source, length, 1)), dst)
	JA(LabelRef("overlap"))
	CMPQ(length, U8(vectors*y.bytes))
	JA(LabelRef("long_match"))
	Label("matched")
	ADDQ(length, dst)
	Label("copied")
	advance(batch, 4, end, "sequence")
	VZEROUPPER()
	RET()

	const stride = 64 // most long copies end after one, so the loop is well predicted
	rest := func(label string, done int, from Mem, size Op, then string) {
		Label(label)
		n := clone(U32(done))
		Label(label + "_more")
		for i := 0; i < stride; i += y.bytes {
			transfer(indexed(from.Base, n, 1).Offset(i), indexed(dst, n, 1).Offset(i))
		}
		advance(n, stride, size, label+"_more")
		JMP(LabelRef(then))
	}
	rest("long_run", y.bytes, at(literals, 0), run, "match")
	rest("long_match", vectors*y.bytes, at(source, 0), length, "matched")

	Label("overlap")
	Comment("One vector of the pattern is stored again and again, a whole number of periods apart.")
	period, stop := clone(dst), address(indexed(dst, length, 1))
	SUBQ(source, period)
	CMPQ(period, U8(y.bytes))
	JAE(LabelRef("long_match"))
	pattern := y.load(at(source, 0))
	CMPQ(period, U8(shuffleBytes))
	JA(LabelRef("repeat"))
	shuffles, strides := patternTables()
	row := GP64()
	IMUL3Q(U8(y.bytes), period, row)
	VINSERTI128(U8(1), pattern.AsX(), pattern, pattern)
	VPSHUFB(indexed(address(shuffles), row, 1).Offset(-y.bytes), pattern, pattern)
	MOVL(indexed(address(strides), period, 4).Offset(-4), period.As32())
	Label("repeat")
	y.move(pattern, at(dst, 0))
	ADDQ(period, dst)
	CMPQ(dst, stop)
	JB(LabelRef("repeat"))
	MOVQ(stop, dst)
	JMP(LabelRef("copied"))
}

// shuffleBytes is how far VPSHUFB reaches.
const shuffleBytes = 16

// patternTables returns, for each period from 1 to shuffleBytes, the shuffle that
// repeats it across a vector, and its largest multiple that fits in one.
func patternTables() (shuffles, strides Mem) {
	places, multiples := make([]int, shuffleBytes*y.bytes/4), make([]int, shuffleBytes)
	for row := range shuffleBytes {
		period := row + 1
		for i := range y.bytes {
			places[(row*y.bytes+i)/4] |= (i % period) << (i % 4 * 8)
		}
		multiples[row] = y.bytes - y.bytes%period
	}
	return dwords(places...), dwords(multiples...)
}
