package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Where the arrays of sampled.candidates start.
const (
	starts = iota * 4 * (4<<10 + 64 + 16)
	ends
	offsets
	costs
	totals
)

const (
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

// differingBytes compares 32 bytes at a position with those at source.
func differingBytes(window, source, position Register, displacement int) GPVirtual {
	r := equalBytes(indexed(window, position, 1).Offset(displacement), indexed(source, position, 1).Offset(displacement))
	NOTL(r.As32())
	return r
}

// lengthen moves end forward over the bytes that match, but stops once it has
// reached limit, which it may pass.
func lengthen(label string, window, source, end Register, limit Op) {
	Label(label)
	CMPQ(end, limit)
	JGE(LabelRef(label + "_done"))
	n := differingBytes(window, source, end, 0)
	TZCNTL(n.As32(), n.As32())
	LEAQ(indexed(end, n, 1), end)
	JCS(LabelRef(label))
	Label(label + "_done")
}

func lower(r Register, bound Op) {
	CMPQ(r, bound)
	CMOVQGT(bound, r)
}

func raise(r Register, bound Op) {
	CMPQ(r, bound)
	CMOVQLT(bound, r)
}

// extend writes a candidate for every hit, and moves on only if it is kept.
func extend() {
	function("extendAVX2", "func(candidates *int32, hits *uint32, count int, window *byte, origin, limit, ties int) (n, furthest int)")
	const lookahead = 8 // hits; those past the last are stale, and prefetching them is harmless
	out, hits, window, furthest := param("candidates"), param("hits"), param("window"), param("origin")
	ADDQ(U8(4), out)
	last := address(indexed(hits, param("count"), 8))

	Label("hit")
	ahead := load32(at(hits, 8*lookahead))
	SUBL(at(hits, 8*lookahead+4), ahead.As32())
	PREFETCHT0(indexed(window, ahead, 1).Offset(-reach))
	PREFETCHT0(indexed(window, ahead, 1).Offset(reach - 1))
	position, offset := load32(at(hits, 0)), load32(at(hits, 4))
	source := clone(window)
	SUBQ(offset, source)
	before, after := differingBytes(window, source, position, -reach), differingBytes(window, source, position, 0)
	LZCNTL(before.As32(), before.As32())
	start := clone(position)
	SUBQ(before, start)
	raise(start, offset)
	MOVL(start.As32(), at(out, starts))
	MOVL(offset.As32(), at(out, offsets))
	LZCNTL(offset.As32(), offset.As32())
	IMUL3L(I32(-offsetBitCost), offset.As32(), offset.As32())
	ADDL(U32(matchCost+31*offsetBitCost), offset.As32())
	MOVL(offset.As32(), at(out, costs))

	Comment("A hit deep inside an earlier match counts as ending at -reach.")
	TZCNTL(after.As32(), after.As32())
	end := address(indexed(position, after, 1))
	ADDQ(U8(reach), position)
	nowhere := clone(I32(-reach))
	CMPQ(position, furthest)
	CMOVQLT(nowhere, end)
	CMPQ(position, end)
	JEQ(LabelRef("long"))
	Label("measured")
	lower(end, inPlace("limit"))
	MOVL(end.As32(), at(out, ends))
	tied, next := clone(inPlace("ties")), address(at(out, 4))
	ADDQ(end, tied)
	CMPQ(tied, furthest)
	CMOVQGT(next, out)
	raise(furthest, end)
	advance(hits, 8, last, "hit")

	SUBQ(inPlace("candidates"), out)
	SHRQ(U8(2), out)
	Store(out, Return("n"))
	Store(furthest, Return("furthest"))
	VZEROUPPER()
	RET()

	lengthen("long", window, source, end, inPlace("limit"))
	JMP(LabelRef("measured"))
}

// link keeps the best totals so far of the next four candidates in one vector.
// Each step completes the first of them, and offers it to the four after it.
func link() {
	function("linkAVX2", "func(candidates *int32, last int)")
	x := family{vector: XMM}
	c := param("candidates")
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
	function("settleAVX2", "func(list *uint32, literals *byte, candidates *int32, chain []uint32, window *byte, from, limit, lastOffset int) (done, added, copied int)")
	chain, chainEnd := slice("chain", 4)
	last, bound := AllocLocal(8), AllocLocal(8)
	MOVQ(chainEnd, last)
	list, literals, window, done := param("list"), param("literals"), param("window"), param("from")
	source := clone(window) // the window, moved back by the last offset
	SUBQ(inPlace("lastOffset"), source)

	Label("candidate")
	c := address(indexed(param("candidates"), load32(at(chain, 0)), 4))
	start, end, offset := load32(at(c, starts)), load32(at(c, ends)), load32(at(c, offsets))
	raise(start, done)
	CMPQ(address(at(start, minMatch)), end)
	JGT(LabelRef("next"))

	triples := equalBytes(indexed(window, done, 1), indexed(source, done, 1))
	for range minMatch - 1 {
		further := clone(triples)
		SHRL(U8(1), further.As32())
		ANDL(further.As32(), triples.As32())
	}
	ANDL(I8(-2), triples.As32())
	repeat := GP64()
	TZCNTL(triples.As32(), repeat.As32())
	LEAQ(indexed(done, repeat, 1), repeat)
	CMOVQCS(end, repeat)
	CMPQ(repeat, start)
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
	advance(chain, 4, last, "candidate")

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
	SUBQ(U8(4), chain)
	Label("take_repeat")
	MOVQ(repeat, start)
	MOVQ(to, end)
	MOVQ(window, offset)
	SUBQ(source, offset)
	JMP(LabelRef("add"))
}
