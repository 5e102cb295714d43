package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// AVX2 has no long permutes, so its kernels look up a class a byte at a time, in
// seq.byteClasses. Every table there starts with zero, which keeps the other three
// bytes of a lane clear.
type byteClasses struct{ base GPVirtual }

func (t byteClasses) lookup(name string, index VecVirtual) VecVirtual {
	return y.op(VPSHUFB, index, y.load(field("byteClasses_"+name).at(t.base)))
}

// search returns the classes of values, from a table for the least sixteen and
// from the limits that the greater ones pass.
func (t byteClasses) search(name string, limits int, values, fifteen VecVirtual) VecVirtual {
	class := t.lookup(name+"Of", y.op(VPMINSD, fifteen, values))
	for i := range limits {
		VPSUBD(y.op(VPCMPGTD, field("byteClasses_"+name+"Limits").at(t.base).Offset(y.bytes*i), values), class, class)
	}
	return class
}

// lengthBase returns the least length of a class, less minMatch. A class is given as
// its part up to fifteen, and its excess over that.
func (t byteClasses) lengthBase(part, excess VecVirtual) VecVirtual {
	return y.op(VPMAXSD, part, y.op(VPSLLD, U8(2), t.lookup("lengthBases", excess)))
}

// classifyAVX2 takes eight sequences at a time, and so up to seven stale ones.
func classifyAVX2() {
	function("classifyAVX2")
	tokens, symbols, values, widths := param("tokens"), param("symbols"), param("values"), param("widths")
	runs, lengths, offsets, n, i := param("runs"), param("lengths"), param("offsets"), param("n"), zero()
	classes := byteClasses{param("classes")}
	ones, fifteen, nothing := y.splat(-1), y.splat(15), y.zero()
	lowBits := y.op(VPBROADCASTD, inPlace("lowBits"))
	lowMask := y.lowBitsOf(ones, lowBits, ones)

	loop("group")
	run := y.load(indexed(runs, i, 4))
	runClass := classes.search("run", runLimits, run, fifteen)
	runWidth := classes.lookup("runWidths", runClass)
	VPSUBD(classes.lookup("runBases", runClass), run, run)
	length := y.op(VPADDD, indexed(lengths, i, 4), y.splat(-minMatch))
	part, excess := y.op(VPMINSD, fifteen, length), classes.search("length", lengthLimits, y.op(VPSRLD, U8(2), length), fifteen)
	VPSUBD(classes.lengthBase(part, excess), length, length)
	token := y.op(VPADDD, y.op(VPADDD, part, excess), y.op(VPMULLW, y.every(lengthClasses), runClass))
	tokenExtra := y.or(run, y.op(VPSLLVD, runWidth, length))
	tokenWidth := y.op(VPADDD, runWidth, classes.lookup("lengthWidths", excess))

	offset := y.load(indexed(offsets, i, 4))
	biased := y.op(VPADDD, lowMask, offset)
	high := y.op(VPSRLVD, lowBits, biased)
	width := y.topBit(high)
	symbol := y.op(VPADDD, y.every(history), y.op(VPADDD, y.and(lowMask, biased), y.op(VPSLLVD, lowBits, width)))
	for age := history - 1; age >= 0; age-- {
		VBLENDVPS(y.op(VPCMPEQD, indexed(offsets, i, 4).Offset(-4*(age+1)), offset), y.every(age), symbol, symbol)
	}
	width = y.and(width, y.op(VPCMPGTD, y.every(history-1), symbol))
	offsetExtra := y.lowBitsOf(high, width, ones)

	Comment("Packing gives each half four tokens, symbols and widths.")
	packed := y.op(VPACKUSWB, y.op(VPACKUSDW, nothing, y.op(VPADDD, tokenWidth, width)), y.op(VPACKUSDW, symbol, token))
	VPERMD(packed, y.load(dwords(0, 4, 1, 5, 2, 6, 3, 7)), packed)
	VMOVQ(packed.AsX(), indexed(tokens, i, 1))
	VMOVHPS(packed.AsX(), indexed(symbols, i, 1))
	rest := XMM()
	VEXTRACTI128(U8(1), packed, rest)
	VMOVQ(rest, indexed(widths, i, 1))

	lows := y.or(tokenExtra, y.op(VPSLLVD, tokenWidth, offsetExtra))
	highs := y.op(VPSRLVD, y.op(VPSUBD, tokenWidth, y.splat(32)), offsetExtra)
	for quarter, unpack := range []func(...Op){VPUNPCKLDQ, VPUNPCKHDQ} {
		joined, to := y.op(unpack, highs, lows), indexed(values, i, 8).Offset(16*quarter)
		VMOVDQU(joined.AsX(), to)
		VEXTRACTI128(U8(1), joined, to.Offset(32))
	}
	advance(i, y.lanes(), n, "group")
	VZEROUPPER()
	RET()
}

// copyAndExpandAVX2 copies one batch while it expands the next. Copying mostly waits,
// for earlier stores and after mispredicted branches, and expanding fills those gaps.
// With AVX-512 there is too little expanding for that to pay.
//
// For eight sequences expanded, the three loops copy eight between them. What the job
// has beyond that is copied first. So the last loop, which alone writes the batch, only
// overwrites what is copied, as long as it starts each turn with its copies.
func copyAndExpandAVX2() {
	function("copyAndExpandAVX2")
	eachCopier([]int{0, 1, 2}, func(c *copier) {
		if c.vectors > 0 {
			surplus := jobField("n")
			SUBQ(inPlace("n"), surplus)
			c.sequencesUpTo(surplus)
		}
		expandAVX2(c)
	})
}

// expandAVX2 has the three loops of expandAVX512, but hands on their results in the
// staged arrays.
func expandAVX2(c *copier) {
	e := narrowExpander{
		copier: c, symbols: param("symbols"), n: param("n"),
		ones: y.splat(-1), faults: y.zero(), lowBits: y.op(VPBROADCASTD, inPlace("lowBits")),
	}
	e.locate()
	e.extract()
	e.resolve()
	faulty := GP64()
	VMOVMSKPS(e.faults, faulty.As32())
	Store(faulty, Return("faults"))
}

type narrowExpander struct {
	*copier
	symbols, n    GPVirtual
	ones, lowBits VecVirtual
	faults        VecVirtual // a fault sets a sign bit
}

// offsetClass returns a group's offset symbols less the repeats, or zero for those.
func (e narrowExpander) offsetClass(i Register) VecVirtual {
	return y.op(VPSUBUSW, y.every(history), y.op(VPMOVZXBD, indexed(e.symbols, i, 1)))
}

// locate stages the bases of the runs and lengths above their widths, and the place
// where each sequence's extra bits start.
func (e narrowExpander) locate() {
	i, tokens, classes := zero(), param("tokens"), byteClasses{param("classes")}
	fifteen, widest, bit := y.splat(15), y.splat(offsetClasses-1), y.op(VPBROADCASTD, inPlace("firstBit"))
	lastToken := y.splat(runClasses*lengthClasses - 1)

	loop(e.label("locate"))
	e.sequences(2)
	token := y.op(VPMOVZXBD, indexed(tokens, i, 1))
	runClass := y.op(VPMULHUW, y.every(1<<16/lengthClasses+1), token)
	lengthClass := y.op(VPSUBD, y.op(VPMULLW, y.every(lengthClasses), runClass), token)
	part := y.op(VPMINSD, fifteen, lengthClass)
	excess := y.op(VPSUBD, part, lengthClass)
	runWidth, lengthWidth := classes.lookup("runWidths", runClass), classes.lookup("lengthWidths", excess)
	y.move(y.or(runWidth, y.op(VPSLLD, U8(8), classes.lookup("runBases", runClass))), stagedRuns.element(e.batch, i))
	y.move(y.or(lengthWidth, y.op(VPSLLD, U8(8), classes.lengthBase(part, excess))), stagedLengths.element(e.batch, i))
	offsetWidth := y.op(VPSRLVD, e.lowBits, e.offsetClass(i))
	VPOR(y.or(y.op(VPSUBD, token, lastToken), y.op(VPSUBD, offsetWidth, widest)), e.faults, e.faults)
	width := y.op(VPADDD, y.op(VPADDD, runWidth, lengthWidth), y.op(VPMINUD, widest, offsetWidth))
	sums := y.running(VPADDD, width, nil)
	y.move(y.op(VPADDD, bit, y.op(VPSUBD, width, sums)), stagedPlaces.element(e.batch, i))
	VPADDD(y.op(VPERMD, sums, e.ones), bit, bit)
	advance(i, y.lanes(), e.n, e.label("locate"))
	Store(y.lastLane(bit), Return("bit"))
}

// extract adds the extra bits, and leaves new offsets instead of their places. A
// group's bits, at most 31 + 8*57 from a 32-bit word's start, lie within two vectors.
// Nearly always they lie within one, which halves the permutes.
func (e narrowExpander) extract() {
	i, extra := zero(), param("extra")
	lowMask, inWord, lowByte, literals := y.lowBitsOf(e.ones, e.lowBits, e.ones), y.splat(31), y.every(0xFF), y.zero()

	loop(e.label("extract"))
	e.sequences(3)
	places := stagedPlaces.element(e.batch, i)
	skipped := load32(places)
	SHRL(U8(5), skipped.As32())
	words := indexed(extra, skipped, 4)
	place := y.op(VPSUBD, y.andNot(y.op(VPBROADCASTD, places), inWord), y.load(places))
	runEntry, lengthEntry := y.load(stagedRuns.element(e.batch, i)), y.load(stagedLengths.element(e.batch, i))
	runWidth, lengthWidth := y.and(lowByte, runEntry), y.and(lowByte, lengthEntry)
	fields := []VecVirtual{place, y.op(VPADDD, y.op(VPADDD, runWidth, lengthWidth), place)}
	fetch := func(lookup func(word VecVirtual, from Mem) VecVirtual) {
		for _, field := range fields {
			word, shift := y.op(VPSRLD, U8(5), field), y.and(inWord, field)
			VPSRLVD(shift, lookup(word, words), field)
			VPOR(y.op(VPSLLVD, y.op(VPSUBD, shift, y.splat(32)), lookup(word, words.Offset(4))), field, field)
		}
	}
	VPTEST(y.every(-8*y.bytes), fields[1])
	JNZ(LabelRef(e.label("wide")))
	fetch(func(word VecVirtual, from Mem) VecVirtual { return y.op(VPERMD, from, word) })
	Label(e.label("fetched"))
	run := y.op(VPADDD, y.op(VPSRLD, U8(8), runEntry), y.lowBitsOf(fields[0], runWidth, e.ones))
	VPADDD(run, literals, literals)
	y.move(run, stagedRuns.element(e.batch, i))
	length := y.op(VPADDD, y.op(VPSRLD, U8(8), lengthEntry), y.lowBitsOf(y.op(VPSRLVD, runWidth, fields[0]), lengthWidth, e.ones))
	y.move(y.op(VPADDD, y.every(minMatch), length), stagedLengths.element(e.batch, i))

	Comment("Subtracting the mask of the high bits puts a one above the extra bits.")
	class := e.offsetClass(i)
	above := y.op(VPSLLVD, y.op(VPSRLVD, e.lowBits, class), e.ones)
	offset := y.op(VPSUBD, above, y.andNot(fields[1], above))
	y.move(y.op(VPSUBD, y.andNot(lowMask, class), y.op(VPSLLVD, e.lowBits, offset)), places)
	advance(i, y.lanes(), e.n, e.label("extract"))
	JMP(LabelRef(e.label("extracted")))

	Label(e.label("wide"))
	fetch(func(word VecVirtual, from Mem) VecVirtual {
		low, high := y.op(VPERMD, from, word), y.op(VPERMD, from.Offset(y.bytes), word)
		VBLENDVPS(y.op(VPSLLD, U8(28), word), high, low, low)
		return low
	})
	JMP(LabelRef(e.label("fetched")))

	Label(e.label("extracted"))
	Store(y.lastLane(y.running(VPADDD, literals, nil)), Return("literals"))
}

// resolve fills in the repeated offsets, and turns all offsets into sources.
func (e narrowExpander) resolve() {
	i, latest := zero(), batchHistory.at(e.batch).Offset(4*(groupSize-history))
	lanes, firstNew := y.ramp(0), y.splat(history)
	previous, pos := y.load(latest), y.op(VPBROADCASTD, inPlace("start"))

	loop(e.label("resolve"))
	e.sequences(3)
	Comment("Each repeat points at an earlier lane; in the last group, if that is negative. Three")
	Comment("rounds of following the pointers' pointers lead every lane to a known offset.")
	symbol := y.op(VPMOVZXBD, indexed(e.symbols, i, 1))
	pointer := y.op(VPADDD, lanes, y.and(y.op(VPCMPGTD, symbol, firstNew), y.xor(e.ones, symbol)))
	for range 3 {
		VBLENDVPS(pointer, pointer, y.op(VPERMD, pointer, pointer), pointer)
	}
	VBLENDVPS(pointer, y.op(VPERMD, previous, pointer), y.op(VPERMD, stagedPlaces.element(e.batch, i), pointer), previous)

	run, length := y.load(stagedRuns.element(e.batch, i)), y.load(stagedLengths.element(e.batch, i))
	y.move(run, batchRuns.element(e.batch, i))
	y.move(length, batchLengths.element(e.batch, i))
	sums := y.running(VPADDD, y.op(VPADDD, run, length), nil)
	source := y.op(VPSUBD, previous, y.op(VPADDD, pos, y.op(VPSUBD, length, sums)))
	VPADDD(y.op(VPERMD, sums, e.ones), pos, pos)
	VPOR(source, e.faults, e.faults)
	y.move(source, batchSources.element(e.batch, i))
	advance(i, y.lanes(), e.n, e.label("resolve"))
	y.move(previous, latest)
	Store(y.lastLane(pos), Return("pos"))
}
