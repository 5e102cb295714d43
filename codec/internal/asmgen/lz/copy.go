package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// Where the arrays of seq.batch start.
const (
	batchRuns = iota * 4 * 512
	batchLengths
	batchSources
)

// copyBatch copies one vector of literals and one of match for most sequences.
// It overshoots by less than 128 bytes, which is within seq.Slack.
func copyBatch(f family) {
	function("copy"+f.name, "func(window *byte, pos int, literals *byte, batch *uint32, n int)")
	window, literals, batch := param("window"), param("literals"), param("batch")
	dst, end := address(indexed(window, param("pos"), 1)), address(indexed(batch, param("n"), 4))
	transfer := func(f family, from, to Mem) { f.move(f.load(from), to) }

	Label("sequence")
	run, length, source := load32(at(batch, batchRuns)), load32(at(batch, batchLengths)), load32(at(batch, batchSources))
	transfer(avx2, at(literals, 0), at(dst, 0))
	CMPQ(run, U8(avx2.bytes))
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
	rest("long_run", avx2, at(literals, 0), run, "match")
	rest("long_match", f, at(source, 0), length, "matched")

	Label("overlap")
	Comment("Each copy is right for one period, and doubles it until it fills a vector.")
	period, stop := clone(dst), address(indexed(dst, length, 1))
	SUBQ(source, period)
	CMPQ(period, U8(f.bytes))
	JAE(LabelRef("long_match"))
	Label("double")
	ADDQ(period, dst)
	ADDQ(period, period)
	transfer(f, at(source, 0), at(dst, 0))
	MOVQ(stop, length)
	SUBQ(dst, length)
	CMPQ(period, U8(f.bytes))
	JAE(LabelRef("long_match"))
	CMPQ(length, period)
	JG(LabelRef("double"))
	JMP(LabelRef("matched"))
}
