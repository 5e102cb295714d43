package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (f family) lastLane(v VecVirtual) GPVirtual {
	r := GP64()
	VMOVD(f.op(VPERMD, v, f.splat(-1)).AsX(), r.As32())
	return r
}

// expandAVX512 takes sixteen sequences at a time through three loops, which hand on
// their results in the batch. In one loop, each group would be a chain of
// dependent instructions too long for the processor to overlap with the next.
func expandAVX512() {
	function("expandAVX512")
	e := expander{
		batch: param("b"), symbols: param("symbols"), n: param("n"),
		nothing: z.splat(0), ones: z.splat(-1), lowByte: z.splat(0xFF), faults: z.splat(0),
		firstNew: z.splat(history), widest: z.splat(offsetClasses - 1), lowBits: z.op(VPBROADCASTD, param("lowBits").As32()),
	}
	e.locate()
	e.extract()
	e.resolve()
	signs, faulty := K(), GP64()
	VPMOVD2M(e.faults, signs)
	KMOVW(signs, faulty.As32())
	Store(faulty, Return("faults"))
	VZEROUPPER()
	RET()
}

type expander struct {
	batch, symbols, n                                 GPVirtual
	nothing, ones, lowByte, firstNew, widest, lowBits VecVirtual
	faults                                            VecVirtual // a fault sets a sign bit
}

// group returns where one of the batch's arrays has its element i.
func (e expander) group(array field, i Register) Mem { return array.element(e.batch, i) }

// offsetClass returns a group's offset symbols less the repeats, or zero for those.
func (e expander) offsetClass(i Register) VecVirtual {
	return z.op(VPSUBUSW, e.firstNew, z.op(VPMOVZXBD, indexed(e.symbols, i, 1)))
}

// locate stores the classes of the runs and lengths, and in place of each source,
// where the sequence's extra bits start.
func (e expander) locate() {
	i, tokens, classes := zero(), param("tokens"), loadClassTables()
	inverse, perRun := z.splat(1<<16/lengthClasses+1), z.splat(lengthClasses)
	bit := z.op(VPBROADCASTD, param("firstBit").As32())

	Label("locate")
	token := z.op(VPMOVZXBD, indexed(tokens, i, 1))
	runClass := z.op(VPMULHUW, inverse, token)
	run, length := classes.run(runClass), classes.length(z.op(VPSUBD, z.op(VPMULLW, perRun, runClass), token))
	offsetWidth := z.op(VPSRLVD, e.lowBits, e.offsetClass(i))
	Comment("Doubling the entry of an unused class sets its sign bit.")
	VPTERNLOGD(U8(0xFE), z.op(VPADDD, run, run), z.op(VPSUBD, offsetWidth, e.widest), e.faults)
	width := z.op(VPANDD, e.lowByte, z.op(VPADDD, length, z.op(VPADDD, run, z.op(VPMINUD, e.widest, offsetWidth))))
	ends := z.op(VPADDD, bit, z.running(VPADDD, width, e.nothing))
	VPERMD(ends, e.ones, bit)
	z.move(run, e.group(batchRuns, i))
	z.move(length, e.group(batchLengths, i))
	z.move(z.op(VPSUBD, width, ends), e.group(batchSources, i))
	advance(i, 16, e.n, "locate")
	Store(z.lastLane(bit), Return("bit"))
}

// extract adds the extra bits, and leaves new offsets in place of the sources.
// A group's bits, at most 31 + 16*57 from a 32-bit word's start, lie within two vectors.
func (e expander) extract() {
	i, extra := zero(), param("extra")
	lowMask, wholeWords, literals := z.lowBitsOf(e.ones, e.lowBits, e.ones), z.splat(^31), z.splat(0)

	Label("extract")
	places := e.group(batchSources, i)
	skipped := load32(places)
	SHRL(U8(5), skipped.As32())
	low, high := z.load(indexed(extra, skipped, 4)), z.load(indexed(extra, skipped, 4).Offset(64))
	fieldAt := func(place VecVirtual) VecVirtual {
		word := z.op(VPSRLD, U8(5), place)
		field := z.pick(word, low, high)
		VPSHRDVD(place, z.pick(z.op(VPSUBD, e.ones, word), low, high), field)
		return field
	}
	place := z.op(VPSUBD, z.op(VPANDD, wholeWords, z.op(VPBROADCASTD, places)), z.load(places))
	field := fieldAt(place)
	runEntry, lengthEntry := z.load(e.group(batchRuns, i)), z.load(e.group(batchLengths, i))
	runWidth, lengthWidth := z.op(VPANDD, e.lowByte, runEntry), z.op(VPANDD, e.lowByte, lengthEntry)
	run := z.op(VPADDD, z.op(VPSRLD, U8(8), runEntry), z.lowBitsOf(field, runWidth, e.ones))
	length := z.op(VPADDD, z.op(VPSRLD, U8(8), lengthEntry), z.lowBitsOf(z.op(VPSRLVD, runWidth, field), lengthWidth, e.ones))

	Comment("Subtracting the mask of the high bits puts a one above the extra bits.")
	class := e.offsetClass(i)
	above := z.op(VPSLLVD, z.op(VPSRLVD, e.lowBits, class), e.ones)
	field = fieldAt(z.op(VPADDD, z.op(VPADDD, runWidth, lengthWidth), place))
	offset := z.op(VPSUBD, above, z.op(VPANDND, field, above))
	offset = z.op(VPSUBD, z.op(VPANDND, lowMask, class), z.op(VPSLLVD, e.lowBits, offset))
	VPADDD(run, literals, literals)
	z.move(run, e.group(batchRuns, i))
	z.move(length, e.group(batchLengths, i))
	z.move(offset, places)
	advance(i, 16, e.n, "extract")
	Store(z.lastLane(z.running(VPADDD, literals, e.nothing)), Return("literals"))
}

// resolve fills in the repeated offsets, and turns all offsets into sources.
func (e expander) resolve() {
	i := zero()
	earlier, current := z.ramp(0), z.ramp(16)
	previous, pos := z.load(batchHistory.at(e.batch)), z.op(VPBROADCASTD, param("start").As32())

	Label("resolve")
	Comment("Each repeat points at an earlier lane, of this group or the last. Four rounds of")
	Comment("following the pointers' pointers lead every lane to a known offset.")
	symbol, fresh := z.op(VPMOVZXBD, indexed(e.symbols, i, 1)), K()
	VPCMPUD(isAtLeast, e.firstNew, symbol, fresh)
	pointer := z.op(VPSUBD, symbol, z.op(VPADDD, e.ones, current))
	VMOVDQA32(current, fresh, pointer)
	for range 4 {
		pointer = z.pick(pointer, earlier, pointer)
	}
	VPERMT2D(e.group(batchSources, i), pointer, previous)

	length := z.load(e.group(batchLengths, i))
	ends := z.op(VPADDD, pos, z.running(VPADDD, z.op(VPADDD, e.group(batchRuns, i), length), e.nothing))
	source := z.op(VPSUBD, previous, z.op(VPSUBD, length, ends))
	VPERMD(ends, e.ones, pos)
	VPORD(source, e.faults, e.faults)
	z.move(source, e.group(batchSources, i))
	advance(i, 16, e.n, "resolve")
	z.move(previous, batchHistory.at(e.batch))
	Store(z.lastLane(pos), Return("pos"))
}
