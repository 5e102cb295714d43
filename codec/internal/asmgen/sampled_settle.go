package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The fields of seq.List. Another package's are not in go_asm.h, so package
// sampled has constants for them.
const (
	listRuns    field = "const_listRuns"
	listLengths field = "const_listLengths"
	listOffsets field = "const_listOffsets"
)

func settle() {
	function("settleAVX2")
	last, bound := AllocLocal(8), AllocLocal(8)
	c := param("w")
	MOVQ(address(indexed(c, param("last"), 4)), last)
	list := address(indexed(param("list"), param("count"), 4))
	literals, window, done, repeated := param("literals"), param("text"), param("from"), param("lastOffset")
	next := func() GPVirtual {
		distance := load8(totals.at(c))
		XORL(U32(0xFF), distance.As32())
		return address(indexed(c, distance, 4))
	}
	JMP(LabelRef("next"))

	loop("candidate")
	start, end, offset := load32(starts.at(c)), load32(ends.at(c)), load32(offsets.at(c))
	raise(start, done)
	length, run := end, start
	SUBQ(start, length)
	CMPQ(length, U8(minMatch))
	JLT(LabelRef("next"))
	SUBQ(done, run)

	Comment("Bit i of differing is for the byte at done+i, and a bit of triples for a repeat's last byte.")
	source := address(indexed(window, done, 1))
	SUBQ(repeated, source)
	differing := equalBytes(indexed(window, done, 1).Offset(1), at(source, 1))
	NOTL(differing.As32())
	ADDQ(differing, differing)
	triples, t := address(indexed(differing, differing, 1)), GP64()
	ORL(differing.As32(), triples.As32())
	LEAL(indexed(triples, triples, 1), t.As32())
	ORL(t.As32(), triples.As32())
	NOTL(triples.As32())
	ANDL(U32((1<<repeatStarts-1)<<minMatch), triples.As32())
	CMPQ(run, U8(y.bytes))
	JA(LabelRef("repeat"))
	Comment("The slow path is for a repeat that fits in the gap, or seems to cover the candidate.")
	BZHIL(run.As32(), triples.As32(), t.As32())
	JNZ(LabelRef("repeat"))
	SHRXQ(run, differing, t)
	BZHIQ(length, t, t)
	CMPL(offset.As32(), repeated.As32())
	CMOVQEQ(length, t)
	TESTQ(t, t)
	JZ(LabelRef("repeat"))
	y.move(y.load(indexed(window, done, 1)), at(literals, 0))

	Label("copied")
	MOVL(run.As32(), listRuns.at(list))
	MOVL(length.As32(), listLengths.at(list))
	MOVL(offset.As32(), listOffsets.at(list).Offset(4*history))
	ADDQ(U8(4), list)
	ADDQ(run, literals)
	MOVL(ends.at(c), done.As32())
	MOVL(offset.As32(), repeated.As32())
	Label("next")
	MOVQ(next(), c)
	Label("again")
	CMPQ(c, last)
	JB(LabelRef("candidate"))

	SUBQ(inPlace("list"), list)
	SHRQ(U8(2), list)
	SUBQ(inPlace("literals"), literals)
	Store(done, Return("done"))
	Store(list, Return("total"))
	Store(literals, Return("copied"))
	VZEROUPPER()
	RET()

	copyRun := func(label string) {
		n, text := zero(), address(indexed(window, done, 1))
		Label(label)
		y.move(y.load(indexed(text, n, 1)), indexed(literals, n, 1))
		advance(n, y.bytes, run, label)
	}
	Label("as_it_is")
	copyRun("literals")
	JMP(LabelRef("copied"))

	Label("repeat")
	gap := triples // before the repeat
	TZCNTL(triples.As32(), gap.As32())
	JCS(LabelRef("as_it_is"))
	SUBQ(U8(minMatch-1), gap)
	CMPQ(gap, run)
	JA(LabelRef("as_it_is"))
	Comment("A repeat that differing sees the end of needs no more comparing.")
	to := differing
	SHRXQ(gap, differing, to)
	TZCNTQ(to, to)
	JCS(LabelRef("long_repeat"))
	ADDQ(gap, to)
	ADDQ(done, to)
	lower(to, inPlace("limit"))
	Label("measured")
	Comment("The repeat ends at the candidate's start, unless it does the candidate's work.")
	LEAQ(indexed(done, run, 1), t)
	lower(t, to)
	CMPL(to.As32(), ends.at(c))
	CMOVQGE(to, t)
	LEAQ(at(gap, minMatch), to)
	CMPQ(to, run)
	JLE(LabelRef("take_repeat"))
	CMPL(offset.As32(), repeated.As32())
	JEQ(LabelRef("as_it_is"))
	CMPL(t.As32(), ends.at(c))
	JLT(LabelRef("as_it_is"))
	Label("take_repeat")
	y.move(y.load(indexed(window, done, 1)), at(literals, 0))
	ADDQ(gap, literals)
	MOVL(gap.As32(), listRuns.at(list))
	MOVL(repeated.As32(), listOffsets.at(list).Offset(4*history))
	ADDQ(done, gap)
	MOVQ(t, done)
	SUBQ(gap, t)
	MOVL(t.As32(), listLengths.at(list))
	ADDQ(U8(4), list)
	Comment("If it did that work, the candidate is spent; otherwise it gets another turn.")
	following := next()
	CMPL(done.As32(), ends.at(c))
	CMOVQGE(following, c)
	JMP(LabelRef("again"))

	Label("long_repeat")
	LEAQ(indexed(done, gap, 1), to)
	LEAQ(at(to, maxMatch), t)
	lower(t, inPlace("limit"))
	MOVQ(t, bound)
	MOVQ(window, t)
	SUBQ(repeated, t)
	lengthen("lengthen", window, t, to, bound)
	lower(to, bound)
	JMP(LabelRef("measured"))
}
