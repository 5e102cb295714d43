package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// lengthen moves end forward over the bytes that match, but stops once it has
// reached limit, which it may pass. Source is the window, moved back by the offset.
func lengthen(label string, window, source, end Register, limit Op) {
	Label(label)
	CMPQ(end, limit)
	JGE(LabelRef(label + "_done"))
	n := equalBytes(indexed(window, end, 1), indexed(source, end, 1))
	NOTL(n.As32())
	TZCNTL(n.As32(), n.As32())
	LEAQ(indexed(end, n, 1), end)
	JCS(LabelRef(label))
	Label(label + "_done")
}

// An extender's loops are all scalar or all vector. They borrow the arrays of
// later passes, and put starts and ends one place up, so that sifting those can
// work in place.
type extender struct {
	family
	w, window GPVirtual
	places    GPVirtual // for AVX2, from setBits
}

// longHits lists the hits that match as far as was compared.
const longHits = costs

func extend(f family) {
	function("extend" + f.name)
	e := extender{family: f, w: param("w"), window: param("text")}
	if !f.masked() {
		e.places = setBits()
	}
	padded := param("hits")
	ADDQ(U8(f.lanes()-1), padded)
	ANDQ(I8(-f.lanes()), padded)
	e.compare(padded)
	e.followLong(e.count(padded))
	e.keepFurthest()
	VZEROUPPER()
	RET()
}

// compare stores a bit for each byte around a hit. With AVX-512 it says that the
// byte differs, and a hit's 64 bits lie together, in totals and on into spare. With
// AVX2 it says that the byte is equal, and those arrays take the two sides.
func (e extender) compare(n Register) {
	// A distant source is often in no cache. This many hits take as long as fetching it.
	const lead, atOnce = 64, 8
	prefetch := func(listed Mem) {
		source := indexed(e.window, load32(listed), 1)
		PREFETCHT0(source.Offset(-reach))
		PREFETCHT0(source.Offset(reach - 1))
	}
	i, early := zero(), clone(U32(lead))
	lower(early, n)
	Label("prefetch")
	prefetch(sources.element(e.w, i))
	advance(i, 1, early, "prefetch")

	XORL(i.As32(), i.As32())
	loop("compare")
	for j := range atOnce {
		prefetch(sources.element(e.w, i).Offset(4 * (j + lead)))
		around := func(f field) Mem { return indexed(e.window, load32(f.element(e.w, i).Offset(4*j)), 1) }
		here, there := around(positions), around(sources)
		if e.masked() {
			differing := K()
			VPCMPB(isOther, there.Offset(-reach), z.load(here.Offset(-reach)), differing)
			KMOVQ(differing, totals.at(e.w).Idx(i, 8).Offset(8*j))
			continue
		}
		MOVL(equalBytes(here.Offset(-reach), there.Offset(-reach)).As32(), totals.element(e.w, i).Offset(4*j))
		MOVL(equalBytes(here, there).As32(), spare.element(e.w, i).Offset(4*j))
	}
	advance(i, atOnce, n, "compare")
}

// count turns the bits into starts and ends, and returns the number of longHits.
func (e extender) count(n Register) (long GPVirtual) {
	ones, step, indexes, reaches := e.splat(-1), e.splat(e.lanes()), e.ramp(0), e.splat(reach)
	i, long := zero(), zero()
	var lengths func() (back, ahead VecVirtual, whole selection)
	if e.masked() {
		evens := z.op(VPADDD, indexes, indexes)
		odds := z.op(VPSUBD, ones, evens)
		lengths = func() (back, ahead VecVirtual, whole selection) {
			low, high := z.load(totals.at(e.w).Idx(i, 8)), z.load(totals.at(e.w).Idx(i, 8).Offset(64))
			after, k := z.pick(odds, low, high), K()
			VPTESTNMD(after, after, k)
			return z.op(VPLZCNTD, z.pick(evens, low, high)), z.op(VPOPCNTD, z.andNot(z.op(VPADDD, ones, after), after)), selectMasked(k)
		}
	} else {
		bias, top := y.splat(floatBias), y.splat(floatBias+31)
		lengths = func() (back, ahead VecVirtual, whole selection) {
			Comment("As in topBit. Saturation and the minimum put right a float that is negative or zero.")
			before, after := y.xor(totals.element(e.w, i), ones), y.load(spare.element(e.w, i))
			back = y.op(VPSUBUSW, exponent(y.andNot(before, y.op(VPSRLD, U8(8), before))), top)
			ahead = y.op(VPSUBB, bias, exponent(y.andNot(y.op(VPSUBD, ones, after), after)))
			return y.op(VPMINUB, reaches, back), y.op(VPMINUB, reaches, ahead), selectSigns(y.op(VPCMPEQD, ones, after), e.places)
		}
	}

	loop("count")
	back, ahead, whole := lengths()
	position := e.load(positions.element(e.w, i))
	e.move(e.op(VPSUBD, back, position), starts.element(e.w, i).Offset(4))
	e.move(e.op(VPADDD, ahead, position), ends.element(e.w, i).Offset(4))
	e.move(whole.compress(indexes), longHits.element(e.w, long))
	ADDQ(whole.count, long)
	VPADDD(step, indexes, indexes)
	advance(i, e.lanes(), n, "count")
	return long
}

// followLong compares the next 64 bytes, sampled.secondReach, even of a hit that is
// not to be followed, since that is cheaper than a branch.
func (e extender) followLong(long Register) {
	furthest, limit, stopped, i := param("origin"), param("limit"), clone(U32(1)), zero()
	TESTQ(long, long)
	JZ(LabelRef("followed"))
	loop("follow")
	hit := load32(longHits.element(e.w, i))
	end := load32(ends.element(e.w, hit).Offset(4))
	source := address(indexed(e.window, load32(sources.element(e.w, hit)), 1))
	SUBQ(load32(positions.element(e.w, hit)), source)
	here, there := indexed(e.window, end, 1), indexed(source, end, 1)
	differing := GP64()
	if e.masked() {
		k := K()
		VPCMPB(isOther, there, z.load(here), k)
		KMOVQ(k, differing)
	} else {
		differing = joinHalves(func(d int) VecVirtual { return y.op(VPCMPEQB, there.Offset(d), y.load(here.Offset(d))) })
		NOTQ(differing)
	}
	CMPQ(end, furthest)
	CMOVQLT(stopped, differing)
	TZCNTQ(differing, differing)
	LEAQ(indexed(end, differing, 1), end)
	JCC(LabelRef("longer_done"))
	lengthen("longer", e.window, source, end, limit)
	MOVL(end.As32(), ends.element(e.w, hit).Offset(4))
	raise(furthest, end)
	advance(i, 1, long, "follow")
	Label("followed")
}

func (e extender) keepFurthest() {
	argument := func(name string) VecVirtual { return e.op(VPBROADCASTD, inPlace(name)) }
	nothing, hits := e.zero(), param("hits")
	Comment("What pads the list reaches nowhere.")
	e.move(nothing, ends.element(e.w, hits).Offset(4))
	reached, limit, ties, last := argument("origin"), argument("limit"), argument("ties"), e.splat(-1)
	perBit, least := e.splat(offsetBitCost), e.splat(matchCost)
	i, kept := zero(), clone(U32(1))

	loop("sift")
	start := e.load(starts.element(e.w, i).Offset(4))
	offset := e.op(VPSUBD, sources.element(e.w, i), e.load(positions.element(e.w, i)))
	end := e.op(VPMINSD, ends.element(e.w, i).Offset(4), limit)
	within := e.running(VPMAXSD, end, nothing)
	before := e.op(VPMAXSD, reached, e.previousLanes(within, nothing))
	VPMAXSD(e.op(VPERMD, within, last), reached, reached)
	var further selection
	if e.masked() {
		k := K()
		VPCMPGTD(before, e.op(VPADDD, ties, end), k)
		further = selectMasked(k)
	} else {
		further = selectSigns(e.op(VPCMPGTD, before, e.op(VPADDD, ties, end)), e.places)
	}
	offset = further.compress(offset)
	e.move(further.compress(start), starts.element(e.w, kept))
	e.move(further.compress(end), ends.element(e.w, kept))
	e.move(offset, offsets.element(e.w, kept))
	e.move(e.op(VPADDD, least, e.op(VPMULLW, perBit, e.topBit(offset))), costs.element(e.w, kept))
	ADDQ(further.count, kept)
	advance(i, e.lanes(), hits, "sift")

	furthest := GP64()
	VMOVD(reached.AsX(), furthest.As32())
	Store(kept, Return("n"))
	Store(furthest, Return("furthest"))
}
