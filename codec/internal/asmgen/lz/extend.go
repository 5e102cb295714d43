package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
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

const extendSignature = "func(work *uint32, hits int, text *byte, origin, limit, ties int) (n, furthest int)"

// extendAVX2 writes a candidate for every hit, and moves on only if it is kept.
func extendAVX2() {
	function("extendAVX2", extendSignature)
	const lookahead = 8 // hits; those past the last are stale, and prefetching them is harmless
	hit, window, furthest := param("work"), param("text"), param("origin")
	out, last := address(at(hit, 4)), address(indexed(hit, param("hits"), 4))

	Label("hit")
	ahead := load32(at(hit, sources+4*lookahead))
	PREFETCHT0(indexed(window, ahead, 1).Offset(-reach))
	PREFETCHT0(indexed(window, ahead, 1).Offset(reach - 1))
	position := load32(at(hit, positions))
	offset, source := clone(position), clone(window)
	SUBL(at(hit, sources), offset.As32())
	SUBQ(offset, source)
	before, after := differingBytes(window, source, position, -reach), differingBytes(window, source, position, 0)
	LZCNTL(before.As32(), before.As32())
	start := clone(position)
	SUBQ(before, start)
	MOVL(start.As32(), at(out, starts))
	MOVL(offset.As32(), at(out, offsets))
	LZCNTL(offset.As32(), offset.As32())
	IMUL3L(I32(-offsetBitCost), offset.As32(), offset.As32())
	ADDL(U32(matchCost+31*offsetBitCost), offset.As32())
	MOVL(offset.As32(), at(out, costs))

	Comment("One branch asks whether all that was compared matches, and reaches furthest.")
	TZCNTL(after.As32(), after.As32())
	end := address(indexed(position, after, 1))
	CMPQ(end, furthest)
	CMOVQLT(end, after) // more than reach, since a hit lies beyond it
	CMPQ(after, U8(reach))
	JEQ(LabelRef("long"))
	Label("measured")
	lower(end, inPlace("limit"))
	MOVL(end.As32(), at(out, ends))
	tied, next := clone(inPlace("ties")), address(at(out, 4))
	ADDQ(end, tied)
	CMPQ(tied, furthest)
	CMOVQGT(next, out)
	raise(furthest, end)
	advance(hit, 4, last, "hit")

	SUBQ(inPlace("work"), out)
	SHRQ(U8(2), out)
	Store(out, Return("n"))
	Store(furthest, Return("furthest"))
	VZEROUPPER()
	RET()

	lengthen("long", window, source, end, inPlace("limit"))
	JMP(LabelRef("measured"))
}

// extendAVX512 splits the work into loops that are all scalar or all vector. It
// borrows the arrays of later passes.
func extendAVX512() {
	function("extendAVX512", extendSignature)
	const (
		masks = totals // of the differing bytes, eight bytes a hit: this takes in chain too
		long  = costs  // the hits that match as far as was compared
	)
	z := avx512
	work, n, window := param("work"), param("hits"), param("text")
	element := func(array int, i Register) Mem { return indexed(work, i, 4).Offset(array) }

	i := zero()
	Label("compare")
	for j := range 8 {
		around := func(array int) Mem { return indexed(window, load32(element(array+4*j, i)), 1).Offset(-reach) }
		differing := K()
		VPCMPB(U8(4), around(sources), z.load(around(positions)), differing)
		KMOVQ(differing, indexed(work, i, 8).Offset(masks+8*j))
	}
	advance(i, 8, n, "compare")

	Comment("Starts and ends go one place up, so that sifting them can work in place.")
	ones, lanes, longCount := z.splat(^uint32(0)), ramp(0), zero()
	evens := z.op(VPADDD, lanes, lanes)
	odds, indexes, sixteen, hits := z.op(VPSUBD, ones, evens), ramp(0), z.splat(16), z.op(VPBROADCASTD, n.As32())
	XORL(i.As32(), i.As32())
	Label("count")
	low, high := z.load(indexed(work, i, 8).Offset(masks)), z.load(indexed(work, i, 8).Offset(masks+64))
	position, after := z.load(element(positions, i)), pick(odds, low, high)
	z.move(z.op(VPSUBD, z.op(VPLZCNTD, pick(evens, low, high)), position), element(starts+4, i))
	forward := z.op(VPOPCNTD, z.op(VPANDND, z.op(VPADDD, ones, after), after))
	z.move(z.op(VPADDD, forward, position), element(ends+4, i))
	whole := K()
	VPTESTNMD(after, after, below(indexes, hits), whole)
	z.move(compress(indexes, whole), element(long, longCount))
	ADDQ(population(whole), longCount)
	VPADDD(sixteen, indexes, indexes)
	advance(i, 16, n, "count")

	furthest, limit := param("origin"), param("limit")
	MOVQ(I32(-1), i)
	Label("next_long")
	INCQ(i)
	CMPQ(i, longCount)
	JAE(LabelRef("sift_all"))
	hit := load32(element(long, i))
	end := load32(element(ends+4, hit))
	CMPQ(end, furthest)
	JLT(LabelRef("next_long"))
	source := address(indexed(window, load32(element(sources, hit)), 1))
	SUBQ(load32(element(positions, hit)), source)
	lengthen("long", window, source, end, limit)
	MOVL(end.As32(), element(ends+4, hit))
	MOVQ(end, furthest)
	JMP(LabelRef("next_long"))

	Label("sift_all")
	reached, limits := z.op(VPBROADCASTD, param("origin").As32()), z.op(VPBROADCASTD, limit.As32())
	ties, perBit, dearest := z.op(VPBROADCASTD, param("ties").As32()), z.splat(offsetBitCost), z.splat(matchCost+31*offsetBitCost)
	kept := clone(U32(1))
	XORL(i.As32(), i.As32())
	Label("sift")
	live := below(lanes, hits)
	start, offset := z.load(element(starts+4, i)), z.op(VPSUBD, element(sources, i), z.load(element(positions, i)))
	stops := ZMM()
	VPMINUD_Z(element(ends+4, i), limits, live, stops)
	running := stops
	for distance := 1; distance < 16; distance *= 2 {
		running = z.op(VPMAXSD, running, z.op(VALIGND, U8(16-distance), ones, running))
	}
	running = z.op(VPMAXSD, reached, running)
	keep := K()
	VPCMPGTD(z.op(VALIGND, U8(15), reached, running), z.op(VPADDD, ties, stops), live, keep)
	VPERMD(running, ones, reached)
	offset = compress(offset, keep)
	z.move(compress(start, keep), element(starts, kept))
	z.move(compress(stops, keep), element(ends, kept))
	z.move(offset, element(offsets, kept))
	z.move(z.op(VPSUBD, z.op(VPMULLW, perBit, z.op(VPLZCNTD, offset)), dearest), element(costs, kept))
	ADDQ(population(keep), kept)
	VPADDD(sixteen, lanes, lanes)
	advance(i, 16, n, "sift")

	VMOVD(reached.AsX(), furthest.As32())
	Store(kept, Return("n"))
	Store(furthest, Return("furthest"))
	VZEROUPPER()
	RET()
}
