package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func jpegKernels() {
	addBlockAVX2()
	readBlockAVX2()
	refineBandAVX2()
	classifyBlockAVX2()
}

func jpegConstant(name string) int { return constantOf("recode/jpeg", name) }

// jpegGlobal returns the address of one of the package's variables.
func jpegGlobal(name string) GPVirtual { return address(NewDataAddr(Symbol{Name: "·" + name}, 0)) }

func load16(from Mem) GPVirtual {
	r := GP64()
	MOVWLZX(from, r.As32())
	return r
}

// scaleOf is scale.of, for a number that is in range.
func scaleOf(scale string, n Register) GPVirtual { return load16(indexed(jpegGlobal(scale), n, 2)) }

// magnitudeOf is abs, of 32 bits.
func magnitudeOf(v GPVirtual) GPVirtual {
	r := clone(v)
	NEGL(r.As32())
	CMOVLLT(v.As32(), r.As32())
	return r
}

// negateIf negates the 32 bits of v where mask is −1, and not where it is 0.
func negateIf(mask, v GPVirtual) {
	XORL(mask.As32(), v.As32())
	SUBL(mask.As32(), v.As32())
}

// bitField returns width bits of v, from the given one up.
func bitField(v GPVirtual, from, width int) GPVirtual {
	r := GP64()
	RORXL(U8(from), v.As32(), r.As32())
	ANDL(U32(1<<width-1), r.As32())
	return r
}

// blockSummary is one of the summaries that a register points to.
type blockSummary struct {
	base  Register
	index int
}

func (s blockSummary) at(name string, offset int) Mem {
	return field(fmt.Sprintf("(%d*summary__size+summary_%s)", s.index, name)).at(s.base).Offset(offset)
}

// jpegRegion is a region of a block's coefficients.
type jpegRegion struct {
	name         string
	index        int // in summary.counts
	first, slots int
	isEdge       bool
	firstLine    int // the element of summary.sums that predicts its first slot
}

var (
	innerRegion = jpegRegion{name: "inner", index: jpegConstant("inner"), slots: jpegConstant("innerSlots")}
	topRegion   = jpegRegion{"top", jpegConstant("topEdge"), jpegConstant("topSlot"), jpegConstant("edgeSlots"), true, 1}
	leftRegion  = jpegRegion{"left", jpegConstant("leftEdge"), jpegConstant("leftSlot"), jpegConstant("edgeSlots"), true, jpegConstant("firstRowSum") + 1}
)

// blockModel emits what the reader and the writer of a block share. Its methods
// have the names of their twins. Both start with a model, and that with its slots.
type blockModel struct {
	m                                       GPVirtual
	aboveLeft, above, aboveRight, left, own blockSummary
}

func newBlockModel() blockModel {
	upper, level := param("upper"), param("level")
	return blockModel{param("m"), blockSummary{upper, 0}, blockSummary{upper, 1}, blockSummary{upper, 2}, blockSummary{level, 0}, blockSummary{level, 1}}
}

// classVectors is how many vectors cover the slots. The classes beyond those are 0.
var classVectors = (jpegConstant("slots") + y.bytes - 1) / y.bytes

func (k blockModel) empty() {
	bias, zeros := y.load(y.lanesOf(func(i int) int { return (1 - i%2) << 31 })), y.zero()
	for i := range 4 {
		VMOVDQU(bias, k.own.at("sums", i*y.bytes))
	}
	for i := range classVectors {
		VMOVDQU(zeros, k.own.at("classes", i*y.bytes))
	}
	MOVL(U32(0), k.own.at("counts", 0)) // and a byte of padding
	MOVW(U16(0), k.own.at("lines", 0))
}

func (k blockModel) expect() {
	for i := 0; i < classVectors*y.bytes; i += y.bytes {
		near := y.op(VPADDB, k.above.at("classes", i), y.load(k.left.at("classes", i)))
		far := y.op(VPADDB, k.aboveLeft.at("classes", i), y.load(k.aboveRight.at("classes", i)))
		VMOVDQU(y.op(VPADDB, y.op(VPADDB, near, near), y.op(VPADDB, near, far)), field("model_expected").at(k.m).Offset(i))
	}
}

// weightedCount is a block's count for a region, and its weight in a sum.
type weightedCount struct {
	of     blockSummary
	region jpegRegion
	weight int
}

// sumOf adds counts, of which the first has the weight 1.
func sumOf(counts ...weightedCount) GPVirtual {
	sum := load8(counts[0].of.at("counts", counts[0].region.index))
	for _, c := range counts[1:] {
		n := load8(c.of.at("counts", c.region.index))
		if c.weight == 3 {
			ADDQ(n, sum)
		}
		LEAQ(indexed(sum, n, uint8(min(c.weight, 2))), sum)
	}
	return sum
}

func (k blockModel) inSet(set string, context GPVirtual) GPVirtual {
	ADDQ(field("componentModel_starts").at(k.m).Offset(8*jpegConstant(set)), context)
	return context
}

func (k blockModel) countContext() GPVirtual {
	context := scaleOf("countScale", sumOf(weightedCount{k.aboveLeft, innerRegion, 1}, weightedCount{k.aboveRight, innerRegion, 2}, weightedCount{k.above, innerRegion, 3}, weightedCount{k.left, innerRegion, 3}))
	ADDQ(scaleOf("edgeSumScale", sumOf(weightedCount{k.above, topRegion, 1}, weightedCount{k.above, leftRegion, 1}, weightedCount{k.left, topRegion, 1}, weightedCount{k.left, leftRegion, 1})), context)
	return k.inSet("countSet", context)
}

func (k blockModel) edgeCountContext() GPVirtual {
	both := load8(k.own.at("counts", innerRegion.index))
	SHRL(U8(2), both.As32())
	level := func(edge jpegRegion, near, far blockSummary) GPVirtual {
		sum, lines := sumOf(weightedCount{far, edge, 1}, weightedCount{k.aboveRight, edge, 1}, weightedCount{near, edge, 2}), load8(k.own.at("lines", edge.index))
		POPCNTL(lines.As32(), lines.As32())
		LEAQ(indexed(sum, lines, 4), sum)
		return scaleOf("edgeCountScale", address(indexed(sum, both, 2)))
	}
	context := level(topRegion, k.above, k.left)
	IMUL3Q(U8(jpegConstant("edgeCountLevels")), context, context)
	ADDQ(level(leftRegion, k.left, k.above), context)
	return k.inSet("edgeCountSet", context)
}

// predict takes the halves of the two sums from the places that locate gives.
func (k blockModel) predict(other blockSummary, locate func(blockSummary) Mem) GPVirtual {
	gap := load32(locate(other).Offset(4))
	SUBL(locate(k.own), gap.As32())
	ADDL(I32(-1<<31), gap.As32())
	return gap
}

func (k blockModel) predictSlot(edge jpegRegion, slot Register) GPVirtual {
	other := k.above
	if edge == leftRegion {
		other = k.left
	}
	return k.predict(other, func(s blockSummary) Mem { return s.at("sums", 8*(edge.firstLine-edge.first)).Idx(slot, 8) })
}

func gapLevel(gap GPVirtual) GPVirtual {
	n := magnitudeOf(gap)
	SHRL(U8(jpegConstant("unitBits")-2), n.As32())
	lower(n, dwords(511, 0))
	return scaleOf("gapScale", n)
}

// runContext is innerContext or edgeContext, with the level of the prediction.
func (k blockModel) runContext(r jpegRegion, slot, remaining, previous GPVirtual) GPVirtual {
	n := load32(field("model_expected").at(k.m).Idx(slot, 1))
	PDEPQ(dwords(0x00FF00FF, 0x00FF00FF), n, n)
	IMULQ(dwords(3<<16|2, 8<<16|5), n)
	SHRQ(U8(48+3), n)
	LEAQ(indexed(n, previous, 4), n)
	if !r.isEdge {
		context := k.inSet("innerSet", scaleOf("remainingScale", remaining))
		ADDQ(slot, context)
		ADDQ(scaleOf("innerScale", address(indexed(n, previous, 2))), context)
		return context
	}
	context := k.inSet("edgeSet", scaleOf("edgeRemainingScale", remaining))
	LEAQ(indexed(context, slot, 1).Offset(-r.first), context)
	ADDQ(scaleOf("edgeScale", n), context)
	gap := gapLevel(k.predictSlot(r, slot))
	IMUL3Q(U8(jpegConstant("edgeContextsPerGap")), gap, gap)
	ADDQ(gap, context)
	return context
}

// record stores the class of the coefficient v, of 64 bits, and adds it to the sums.
// It returns the address of its slotInfo.
func (k blockModel) record(r jpegRegion, slot, class, v GPVirtual) GPVirtual {
	MOVB(class.As8(), k.own.at("classes", 0).Idx(slot, 1))
	info := clone(slot)
	SHLQ(U8(5), info)
	ADDQ(k.m, info)
	for i := range 2 {
		term := clone(field("slotInfo_weights").at(info).Offset(8 * i))
		IMULQ(v, term)
		ADDQ(term, k.own.at("sums", 0).Idx(load8(field("slotInfo_sums").at(info).Offset(i)), 8))
	}
	if !r.isEdge {
		ORW(load16(field("slotInfo_lines").at(info)).As16(), k.own.at("lines", 0))
	}
	return info
}

func (k blockModel) predictDC() (context, dc, flip GPVirtual) {
	unit, firstRowSum := jpegConstant("unit"), jpegConstant("firstRowSum")
	fromAbove := k.predict(k.above, func(s blockSummary) Mem { return s.at("sums", 0) })
	fromLeft := k.predict(k.left, func(s blockSummary) Mem { return s.at("sums", 8*firstRowSum) })
	CMPB(field("model_inFirstRow").at(k.m), U8(0))
	CMOVQNE(fromLeft, fromAbove)
	CMPB(inPlace("inFirstColumn"), U8(0))
	CMOVQNE(fromAbove, fromLeft)

	fraction := address(indexed(fromAbove, fromLeft, 1))
	SARL(U8(1), fraction.As32())
	dc = address(at(fraction, unit/2))
	SARL(U8(jpegConstant("unitBits")), dc.As32())
	flip = GP64()
	MOVBLSX(fraction.As8(), flip.As32()) // a unit is 256
	far := magnitudeOf(flip)
	SARL(U8(31), flip.As32())
	ADDL(U8(unit/4), far.As32())
	SHRL(U8(jpegConstant("unitBits")-1), far.As32())
	IMUL3Q(U8(jpegConstant("busyLevels")*jpegConstant("gapLevels")), far, far)

	SUBL(fromLeft.As32(), fromAbove.As32())
	context = k.inSet("dcSet", gapLevel(fromAbove))
	ADDQ(far, context)
	ADDQ(scaleOf("busyScale", sumOf(weightedCount{k.own, topRegion, 1}, weightedCount{k.own, leftRegion, 1}, weightedCount{k.own, innerRegion, 1})), context)
	return context, dc, flip
}

// wrapDC leaves all 64 bits of v right.
func wrapDC(v GPVirtual) {
	SHLQ(U8(52), v)
	SARQ(U8(52), v)
}

func (k blockModel) recordDC(dc GPVirtual) {
	unit := jpegConstant("unit")
	IMULQ(dwords(unit, unit), dc)
	ADDQ(dc, k.own.at("sums", 0))
	ADDQ(dc, k.own.at("sums", 8*jpegConstant("firstRowSum")))
}

func immediate(v int) GPVirtual {
	r := GP64()
	MOVL(U32(v), r.As32())
	return r
}
