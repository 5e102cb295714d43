package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

var tokenExtraBits = jpegConstant("tokenExtraBits")

// blockWriter emits addBlockAVX2.
type blockWriter struct {
	blockModel
	b, out GPVirtual
}

// put appends a token, of which rest is the symbol and the extra bits.
func (k blockWriter) put(context GPVirtual, rest Op) {
	SHLL(U8(8+tokenExtraBits), context.As32())
	ADDL(rest, context.As32())
	MOVL(context.As32(), at(k.out, 0))
	ADDQ(U8(4), k.out)
}

// nonzeroIn returns the block's nonzero coefficients in a region, and sets the flags by them.
func (k blockWriter) nonzeroIn(r jpegRegion) GPVirtual {
	mask := clone(field("block_nonzero").at(k.b))
	ANDQ(at(jpegGlobal("regionMasks"), 8*r.index), mask)
	return mask
}

func addBlockAVX2() {
	function("addBlockAVX2")
	k := blockWriter{newBlockModel(), param("b"), param("out")}
	k.empty()
	k.put(k.countContext(), U8(0))
	CMPQ(field("block_nonzero").at(k.b), U8(0))
	JE(LabelRef("dc"))
	k.expect()
	for _, r := range []jpegRegion{topRegion, leftRegion, innerRegion} {
		n := k.nonzeroIn(r)
		POPCNTQ(n, n)
		MOVB(n.As8(), k.own.at("counts", r.index))
		if !r.isEdge {
			SHLL(U8(tokenExtraBits+1), n.As32())
			ORL(n.As32(), at(k.out, -4))
		}
	}
	k.addRegion(innerRegion)

	edges := address(indexed(load8(k.own.at("counts", leftRegion.index)), load8(k.own.at("counts", topRegion.index)), 8))
	SHLL(U8(tokenExtraBits), edges.As32())
	JZ(LabelRef("dc"))
	ORL(U32(1<<tokenExtraBits), at(param("out"), 0))
	k.put(k.edgeCountContext(), edges.As32())
	k.addRegion(topRegion)
	k.addRegion(leftRegion)

	Label("dc")
	k.addDC()
	SUBQ(inPlace("out"), k.out)
	SHRQ(U8(2), k.out)
	Store(k.out.As8(), ReturnIndex(0))
	VZEROUPPER()
	RET()
}

func (k blockWriter) addRegion(r jpegRegion) {
	slot, previous := immediate(r.first), zero()
	rest := k.nonzeroIn(r)
	JZ(LabelRef(r.name + "Done"))
	Label(r.name)
	remaining, index := GP64(), GP64()
	POPCNTQ(rest, remaining)
	context := k.runContext(r, slot, remaining, previous)
	TZCNTQ(rest, index)
	run := load8(indexed(jpegGlobal("slotOf"), index, 1))
	SUBQ(slot, run)
	if !r.isEdge {
		CMPQ(run, U8(15))
		JBE(LabelRef("shortRun"))
		k.put(context, U32(jpegConstant("sixteenZeros")<<tokenExtraBits))
		ADDQ(U8(16), slot)
		XORL(previous.As32(), previous.As32())
		JMP(LabelRef(r.name))
		Label("shortRun")
	}
	ADDQ(run, slot)
	v := GP64()
	MOVWQSX(field("block_values").at(k.b).Idx(index, 2), v)
	magnitude := magnitudeOf(v)
	ANDL(U32(2*jpegConstant("maxMagnitude")-1), magnitude.As32())
	classified := load16(indexed(jpegGlobal("magnitudes"), magnitude, 2))
	MOVL(classified.As32(), previous.As32())
	SHRL(U8(tokenExtraBits), previous.As32())
	if r.isEdge { // the class moves up, to make room for whether the sign is wrong
		wrong := k.predictSlot(r, slot)
		XORL(v.As32(), wrong.As32())
		SHRL(U8(31), wrong.As32())
		SHLL(U8(5), run.As32())
		ADDL(previous.As32(), run.As32())
		ADDL(wrong.As32(), run.As32())
		SHLL(U8(tokenExtraBits), run.As32())
	} else { // the extra bits move up, to make room for the sign
		SHLL(U8(4+tokenExtraBits), run.As32())
		ADDL(bitField(classified, 0, tokenExtraBits).As32(), run.As32())
		BTL(U8(31), v.As32())
		ADCL(U8(0), run.As32())
	}
	ADDL(classified.As32(), run.As32())
	k.put(context, run.As32())
	k.record(r, slot, previous, v)
	INCQ(slot)
	BLSRQ(rest, rest)
	JNZ(LabelRef(r.name))
	Label(r.name + "Done")
}

func (k blockWriter) addDC() {
	context, difference, flip := k.predictDC()
	dc := load16(field("block_values").at(k.b))
	wrapDC(dc)
	SUBL(dc.As32(), difference.As32())
	negateIf(flip, difference)
	ANDL(U32(1<<12-1), difference.As32())
	k.put(context, load16(indexed(jpegGlobal("differences"), difference, 2)).As32())
	k.recordDC(dc)
}

// blockReader emits readBlockAVX2.
type blockReader struct {
	blockModel
	bit GPVirtual
	b   GPVirtual
}

// peekAt returns the bits from the given one of in on.
func peekAt(in, bit GPVirtual) GPVirtual {
	word, offset := clone(bit), clone(bit)
	SHRQ(U8(3), word)
	moveSwapped(indexed(in, word, 1), word)
	ANDL(U8(7), offset.As32())
	SHLXQ(offset, word, word)
	return word
}

// leadingBits returns the first width bits of word, which may be none, and spoils both.
func leadingBits(word, width GPVirtual) GPVirtual {
	SHRQ(U8(1), word)
	NOTQ(width)
	SHRXQ(width, word, word)
	return word
}

// decode reads a code. It returns its entry, and the bits that follow.
func (k blockReader) decode(label string, context GPVirtual) (entry, word GPVirtual) {
	table := load16(field("(bodyReader_lookup+lookup_tableOf)").at(k.m).Idx(context, 2))
	word = peekAt(param("in"), k.bit)
	SHLL(U8(8), table.As32())
	index := clone(word)
	SHRQ(U8(56), index)
	ADDQ(table, index)
	entry = load16(field("(bodyReader_lookup+lookup_short)").at(k.m).Idx(index, 2))
	CMPL(entry.As32(), U32(jpegConstant("longCode")))
	JB(LabelRef(label + "Decoded"))

	LEAQ(indexed(table, entry, 1).Offset(-jpegConstant("longCode")), table)
	MOVQ(word, index)
	SHRQ(U8(48), index)
	SHLL(U8(16), index.As32())
	Label(label + "Long")
	MOVL(field("(bodyReader_lookup+lookup_long)").at(k.m).Idx(table, 4), entry.As32())
	INCQ(table)
	CMPL(entry.As32(), index.As32())
	JB(LabelRef(label + "Long"))
	MOVWLZX(entry.As16(), entry.As32())

	Label(label + "Decoded")
	length := clone(entry)
	ANDL(U8(15), length.As32())
	ADDQ(length, k.bit)
	SHLXQ(length, word, word)
	return entry, word
}

func readBlockAVX2() {
	function("readBlockAVX2")
	k := blockReader{newBlockModel(), param("bit"), param("b")}
	k.empty()
	MOVQ(U32(0), field("block_nonzero").at(k.b))
	count, _ := k.decode("count", k.countContext())
	SHRL(U8(4), count.As32())
	JZ(LabelRef("dc"))
	k.expect()
	hasEdges := AllocLocal(8)
	MOVQ(count, hasEdges)
	SHRL(U8(1), count.As32())
	MOVB(count.As8(), k.own.at("counts", innerRegion.index))
	k.readRegion(innerRegion)

	TESTB(U8(1), hasEdges)
	JZ(LabelRef("dc"))
	edges, _ := k.decode("edges", k.edgeCountContext())
	MOVB(bitField(edges, 7, 3).As8(), k.own.at("counts", topRegion.index))
	MOVB(bitField(edges, 4, 3).As8(), k.own.at("counts", leftRegion.index))
	k.readRegion(topRegion)
	k.readRegion(leftRegion)

	Label("dc")
	k.readDC()
	for ok := 1; ok >= 0; ok-- {
		Store(k.bit, Return("next"))
		Store(immediate(ok).As8(), Return("ok"))
		VZEROUPPER()
		RET()
		if ok == 1 {
			Label("fail")
		}
	}
}

func (k blockReader) readRegion(r jpegRegion) {
	slot, previous, remaining := immediate(r.first-1), zero(), load8(k.own.at("counts", r.index))
	TESTQ(remaining, remaining)
	JZ(LabelRef(r.name + "Done"))
	Label(r.name)
	INCL(slot.As32())
	entry, word := k.decode(r.name, k.runContext(r, slot, remaining, previous))
	classAt := 4
	if r.isEdge {
		classAt++
	}
	ADDQ(bitField(entry, classAt+4, 4), slot)
	CMPQ(slot, U8(r.first+r.slots))
	JAE(LabelRef("fail"))
	RORXL(U8(classAt), entry.As32(), previous.As32())
	ANDL(U8(15), previous.As32())
	JZ(LabelRef(r.name))

	classes := jpegGlobal("classes")
	v, width := load16(field("magnitudeClass_base").at(classes).Idx(previous, 4)), load16(field("magnitudeClass_width").at(classes).Idx(previous, 4))
	var negative GPVirtual
	if r.isEdge {
		ADDQ(width, k.bit)
		negative = k.predictSlot(r, slot)
		SHLL(U8(31-4), entry.As32())
		XORL(entry.As32(), negative.As32())
		SHLQ(U8(32), negative)
	} else {
		LEAQ(indexed(k.bit, width, 1).Offset(1), k.bit)
		negative = GP64()
		SHLXQ(width, word, negative)
	}
	SARQ(U8(63), negative)
	ADDQ(leadingBits(word, width), v)
	XORQ(negative, v)
	SUBQ(negative, v)

	index := load8(field("slotInfo_zigzag").at(k.record(r, slot, previous, v)))
	MOVW(v.As16(), field("block_values").at(k.b).Idx(index, 2))
	nonzero := clone(field("block_nonzero").at(k.b))
	BTSQ(index, nonzero)
	MOVQ(nonzero, field("block_nonzero").at(k.b))
	DECQ(remaining)
	JNZ(LabelRef(r.name))
	Label(r.name + "Done")
}

func (k blockReader) readDC() {
	context, dc, flip := k.predictDC()
	entry, word := k.decode("dc", context)
	SHRL(U8(4), entry.As32())
	classes := jpegGlobal("dcClasses")
	folded, width := load16(field("magnitudeClass_base").at(classes).Idx(entry, 4)), load16(field("magnitudeClass_width").at(classes).Idx(entry, 4))
	ADDQ(width, k.bit)
	ADDQ(leadingBits(word, width), folded)
	odd := GP64()
	SHRL(U8(1), folded.As32())
	MOVL(U32(0), odd.As32())
	SBBL(U8(0), odd.As32())
	XORL(odd.As32(), folded.As32())
	negateIf(flip, folded)
	SUBL(folded.As32(), dc.As32())
	wrapDC(dc)
	MOVW(dc.As16(), field("block_values").at(k.b))
	k.recordDC(dc)
}
