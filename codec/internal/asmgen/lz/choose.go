package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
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

func linkers() {
	for _, lookback := range []int{4, 8, 16} {
		link(lookback)
	}
}

// link keeps the best totals so far of the next few candidates in vectors. Each
// step completes the first of them, and offers it to those after it. The vectors
// are short because shuffles within 128 bits are the quickest.
func link(lookback int) {
	function(fmt.Sprint("link", lookback), "func(work *uint32, last int)")
	x := family{bytes: 16, vector: XMM}
	c := param("work")
	end := address(indexed(c, param("last"), 4))
	none, repeat, nothing := x.splat(1<<31-1), x.splat(repeatCost), x.splat(0)
	firstWithoutLink := x.splat(0x03020180)
	best := []VecVirtual{x.op(VPALIGNR, U8(12), nothing, none)}
	for len(best) < lookback/4 {
		best = append(best, x.splat(1<<31-1))
	}
	best = append(best, none)

	Label("candidate")
	total := x.op(VPSHUFB, firstWithoutLink, best[0])
	stop, offset := x.op(VPBROADCASTD, at(c, ends)), x.op(VPBROADCASTD, at(c, offsets))
	for i := range lookback / 4 {
		distance := uint32(1 + 4*i)
		later := at(c, 4*int(distance))
		gaps := x.op(VPMAXSD, nothing, x.op(VPSUBD, stop, x.load(later.Offset(starts))))
		literals := x.op(VPSLLD, U8(literalCostShift), gaps)
		matches := x.load(later.Offset(costs))
		VBLENDVPS(x.op(VPCMPEQD, later.Offset(offsets), offset), repeat, matches, matches)
		steps := x.op(VPADDD, matches, x.op(VPADDD, dwords(distance, distance+1, distance+2, distance+3), literals))
		VPMINSD(x.op(VPADDD, steps, total), x.op(VPALIGNR, U8(4), best[i], best[i+1]), best[i])
	}
	VMOVD(best[0], at(c, totals+4))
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
