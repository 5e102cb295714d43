package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// copyBatch copies one vector of literals and one of match for most sequences.
// It overshoots by less than 128 bytes, which is within seq.Slack.
func copyBatch(f family) {
	function("copy" + f.name)
	window, literals, batch := param("window"), param("literals"), param("b")
	dst, end := address(indexed(window, param("pos"), 1)), address(indexed(batch, param("n"), 4))
	transfer := func(f family, from, to Mem) { f.move(f.load(from), to) }

	loop("sequence")
	run, length, source := load32(batchRuns.at(batch)), load32(batchLengths.at(batch)), load32(batchSources.at(batch))
	transfer(y, at(literals, 0), at(dst, 0))
	CMPQ(run, U8(y.bytes))
	JA(LabelRef("long_run"))
	Label("match")
	ADDQ(run, literals)
	ADDQ(run, dst)
	ADDQ(window, source)
	transfer(f, at(source, 0), at(dst, 0))
	CMPQ(address(indexed(source, length, 1)), dst)
	JA(LabelRef("overlap"))
	CMPQ(length, U8(f.bytes))
	JA(LabelRef("long_match"))
	Label("matched")
	ADDQ(length, dst)
	Label("copied")
	advance(batch, 4, end, "sequence")
	VZEROUPPER()
	RET()

	const stride = 64 // most long copies end after one, so the loop is well predicted
	rest := func(label string, done family, from Mem, size Op, then string) {
		Label(label)
		n := clone(U32(done.bytes))
		Label(label + "_more")
		for i := 0; i < stride; i += f.bytes {
			transfer(f, indexed(from.Base, n, 1).Offset(i), indexed(dst, n, 1).Offset(i))
		}
		advance(n, stride, size, label+"_more")
		JMP(LabelRef(then))
	}
	rest("long_run", y, at(literals, 0), run, "match")
	rest("long_match", f, at(source, 0), length, "matched")

	Label("overlap")
	Comment("One vector of the pattern is stored again and again, a whole number of periods apart.")
	period, stop := clone(dst), address(indexed(dst, length, 1))
	SUBQ(source, period)
	CMPQ(period, U8(f.bytes))
	JAE(LabelRef("long_match"))
	pattern := f.load(at(source, 0))
	CMPQ(period, U8(shuffleBytes))
	JA(LabelRef("repeat"))
	shuffles, strides := patternTables(f)
	row := GP64()
	IMUL3Q(U8(f.bytes), period, row)
	if f.masked() {
		VSHUFI32X4(U8(0), pattern, pattern, pattern)
	} else {
		VINSERTI128(U8(1), pattern.AsX(), pattern, pattern)
	}
	VPSHUFB(indexed(address(shuffles), row, 1).Offset(-f.bytes), pattern, pattern)
	MOVL(indexed(address(strides), period, 4).Offset(-4), period.As32())
	Label("repeat")
	f.move(pattern, at(dst, 0))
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
func patternTables(f family) (shuffles, strides Mem) {
	places, multiples := make([]int, shuffleBytes*f.bytes/4), make([]int, shuffleBytes)
	for row := range shuffleBytes {
		period := row + 1
		for i := range f.bytes {
			places[(row*f.bytes+i)/4] |= (i % period) << (i % 4 * 8)
		}
		multiples[row] = (f.bytes - f.bytes%period)
	}
	return dwords(places...), dwords(multiples...)
}
