package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// Where the arrays of sampled.work start.
const (
	positions = iota * 4 * (chunkSize + 64 + 16)
	sources
	starts
	ends
	offsets
	costs
	totals
	chain
)

const (
	chunkSize        = 4 << 10
	reach            = 32
	literalCostShift = 13
	matchCost        = 43 << 8
	offsetBitCost    = 5 << 8
	repeatCost       = 21 << 8

	minMatch     = 3
	maxMatch     = 32 << 10
	history      = 8
	listCapacity = 43712
)

// link keeps the best totals so far of the next four candidates in one vector.
// Each step completes the first of them, and offers it to the four after it.
func link() {
	function("linkAVX2", "func(work *uint32, last int)")
	x := family{vector: XMM}
	c := param("work")
	end := address(indexed(c, param("last"), 4))
	none, repeat, nothing := x.splat(1<<31-1), x.splat(repeatCost), x.splat(0)
	distances := x.load(dwords(1, 2, 3, 4))
	firstWithoutLink := x.splat(0x03020180)
	best := x.op(VPALIGNR, U8(12), nothing, none)

	Label("candidate")
	gaps := x.op(VPSUBD, x.op(VPBROADCASTD, at(c, ends)), x.load(at(c, starts+4)))
	literals := x.op(VPSLLD, U8(literalCostShift), x.op(VPMAXSD, nothing, gaps))
	repeats := x.op(VPCMPEQD, at(c, offsets+4), x.op(VPBROADCASTD, at(c, offsets)))
	matches := x.load(at(c, costs+4))
	VBLENDVPS(repeats, repeat, matches, matches)
	steps := x.op(VPADDD, matches, x.op(VPADDD, distances, literals))
	offers := x.op(VPADDD, steps, x.op(VPSHUFB, firstWithoutLink, best))
	VPMINSD(offers, x.op(VPALIGNR, U8(4), best, none), best)
	VMOVD(best, at(c, totals+4))
	advance(c, 4, end, "candidate")
	RET()
}

func settle() {
	function("settleAVX2", "func(list *uint32, literals *byte, work *uint32, chain []uint32, text *byte, from, limit, lastOffset int) (done, added, copied int)")
	links, linksEnd := slice("chain", 4)
	last, bound := AllocLocal(8), AllocLocal(8)
	MOVQ(linksEnd, last)
	list, literals, window, done := param("list"), param("literals"), param("text"), param("from")
	source := clone(window) // the window, moved back by the last offset
	SUBQ(inPlace("lastOffset"), source)

	Label("candidate")
	c := address(indexed(param("work"), load32(at(links, 0)), 4))
	start, end, offset := load32(at(c, starts)), load32(at(c, ends)), load32(at(c, offsets))
	raise(start, done)
	CMPQ(address(at(start, minMatch)), end)
	JGT(LabelRef("next"))

	Comment("The slow path is taken only if it will most likely change something.")
	equal := equalBytes(indexed(window, done, 1).Offset(1), indexed(source, done, 1).Offset(1))
	repeat := clone(equal)
	for range minMatch - 1 {
		SHRL(U8(1), repeat.As32())
		ANDL(equal.As32(), repeat.As32())
	}
	TZCNTL(repeat.As32(), repeat.As32())
	NOTL(equal.As32())
	SHRXL(repeat.As32(), equal.As32(), equal.As32())
	LEAQ(indexed(done, repeat, 1).Offset(1), repeat)
	CMOVQCS(end, repeat)
	TZCNTL(equal.As32(), equal.As32())
	LEAQ(indexed(repeat, equal, 1), equal)
	CMOVQCS(end, equal)
	latest := address(at(start, -minMatch))
	CMPQ(address(indexed(source, offset, 1)), window)
	CMOVQEQ(start, equal)
	CMPQ(equal, end)
	CMOVQGE(start, latest)
	CMPQ(repeat, latest)
	JLE(LabelRef("repeat"))

	Label("add")
	run := clone(start)
	SUBQ(done, run)
	VMOVDQU(avx2.load(indexed(window, done, 1)), at(literals, 0))
	CMPQ(run, U8(32))
	JA(LabelRef("long_run"))
	Label("copied")
	ADDQ(run, literals)
	MOVQ(end, done)
	SUBQ(start, end)
	MOVL(run.As32(), at(list, 0))
	MOVL(end.As32(), at(list, 4*listCapacity))
	MOVL(offset.As32(), at(list, 4*(2*listCapacity+history)))
	ADDQ(U8(4), list)
	MOVQ(window, source)
	SUBQ(offset, source)
	Label("next")
	advance(links, 4, last, "candidate")

	SUBQ(inPlace("list"), list)
	SHRQ(U8(2), list)
	SUBQ(inPlace("literals"), literals)
	Store(done, Return("done"))
	Store(list, Return("added"))
	Store(literals, Return("copied"))
	VZEROUPPER()
	RET()

	Label("long_run")
	text, n := address(indexed(window, done, 1)), clone(U32(32))
	Label("more_literals")
	VMOVDQU(avx2.load(indexed(text, n, 1)), indexed(literals, n, 1))
	advance(n, 32, run, "more_literals")
	JMP(LabelRef("copied"))

	Label("repeat")
	to := address(at(repeat, maxMatch))
	lower(to, inPlace("limit"))
	MOVQ(to, bound)
	MOVQ(repeat, to)
	lengthen("lengthen", window, source, to, bound)
	lower(to, bound)
	CMPQ(to, end)
	JGE(LabelRef("take_repeat"))
	CMPQ(address(at(repeat, minMatch)), start)
	JGT(LabelRef("add"))
	Comment("The repeat lies in the gap, and the candidate gets another turn.")
	lower(to, start)
	SUBQ(U8(4), links)
	Label("take_repeat")
	MOVQ(repeat, start)
	MOVQ(to, end)
	MOVQ(window, offset)
	SUBQ(source, offset)
	JMP(LabelRef("add"))
}
