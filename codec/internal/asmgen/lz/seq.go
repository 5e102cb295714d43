package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	runClasses    = 10
	lengthClasses = 25
	offsetClasses = 26
)

// classTables holds seq's tables of classes in vectors.
type classTables struct {
	runs, lengthsLow, lengthsHigh VecVirtual
}

func loadClassTables() classTables {
	table := func(name string, offset int) VecVirtual {
		return avx512.load(NewDataAddr(Symbol{Name: "·" + name}, offset))
	}
	return classTables{table("runClasses", 0), table("lengthClasses", 0), table("lengthClasses", 64)}
}

func (t classTables) run(index VecVirtual) VecVirtual { return avx512.op(VPERMD, t.runs, index) }

func (t classTables) length(index VecVirtual) VecVirtual {
	return pick(index, t.lengthsLow, t.lengthsHigh)
}

// pick looks up each index in a table of 32 lanes.
func pick(index, low, high VecVirtual) VecVirtual {
	r := avx512.op(VMOVDQA32, index)
	VPERMI2D(high, low, r)
	return r
}

// lowBitsOf keeps as many low bits of each lane as width says.
func lowBitsOf(v, width, ones VecVirtual) VecVirtual {
	return avx512.op(VPANDND, v, avx512.op(VPSLLVD, width, ones))
}

// search finds each value's class by halving, given a vector of each step's
// size, and returns it with the value's extra bits and their width.
func search(value VecVirtual, lookup func(VecVirtual) VecVirtual, steps []VecVirtual, lowByte VecVirtual) (class, extra, width VecVirtual) {
	z := avx512
	key := z.op(VPORD, lowByte, z.op(VPSLLD, U8(8), value))
	class = z.op(VPXORD, lowByte, lowByte)
	for _, step := range steps {
		trial, reached := z.op(VPADDD, step, class), K()
		VPCMPUD(U8(2), key, lookup(trial), reached)
		VMOVDQA32(trial, reached, class)
	}
	entry := lookup(class)
	return class, z.op(VPSUBD, z.op(VPSRLD, U8(8), entry), value), z.op(VPANDD, lowByte, entry)
}

// classify takes sixteen sequences at a time, and so up to fifteen stale ones.
func classify() {
	function("classifyAVX512", "func(tokens, symbols *byte, values *uint64, widths *byte, runs, lengths, offsets *uint32, n int, lowBits uint)")
	z := avx512
	tokens, symbols, values, widths := param("tokens"), param("symbols"), param("values"), param("widths")
	runs, lengths, offsets, n, i := param("runs"), param("lengths"), param("offsets"), param("n"), zero()
	classes := loadClassTables()
	ones, lowByte, top, perRun := z.splat(^uint32(0)), z.splat(0xFF), z.splat(31), z.splat(lengthClasses)
	steps := []VecVirtual{z.splat(16), z.splat(8), z.splat(4), z.splat(2), z.splat(1)}
	firstNew := steps[1]
	lowBits := z.op(VPBROADCASTD, param("lowBits").As32())
	lowMask := lowBitsOf(ones, lowBits, ones)

	Label("group")
	run, runExtra, runWidth := search(z.load(indexed(runs, i, 4)), classes.run, steps[1:], lowByte)
	length, lengthExtra, lengthWidth := search(z.load(indexed(lengths, i, 4)), classes.length, steps, lowByte)
	VPMOVDB(z.op(VPADDD, length, z.op(VPMULLW, perRun, run)), indexed(tokens, i, 1))
	tokenExtra := z.op(VPORD, runExtra, z.op(VPSLLVD, runWidth, lengthExtra))
	tokenWidth := z.op(VPADDD, runWidth, lengthWidth)

	offset := z.load(indexed(offsets, i, 4))
	biased := z.op(VPADDD, lowMask, offset)
	high := z.op(VPSRLVD, lowBits, biased)
	width := z.op(VPSUBD, z.op(VPLZCNTD, high), top)
	symbol := z.op(VPADDD, firstNew, z.op(VPADDD, z.op(VPANDD, lowMask, biased), z.op(VPSLLVD, lowBits, width)))
	for age := history - 1; age >= 0; age-- {
		seen := K()
		VPCMPEQD(indexed(offsets, i, 4).Offset(-4*(age+1)), offset, seen)
		VPBROADCASTD(dwords(uint32(age)), seen, symbol)
	}
	VPMOVDB(symbol, indexed(symbols, i, 1))
	fresh := K()
	VPCMPUD(U8(5), firstNew, symbol, fresh)
	VMOVDQA32_Z(width, fresh, width)
	offsetExtra := lowBitsOf(high, width, ones)

	VPMOVDB(z.op(VPADDD, tokenWidth, width), indexed(widths, i, 1))
	for half := range 2 {
		widen := func(v VecVirtual) VecVirtual {
			if half == 0 {
				return z.op(VPMOVZXDQ, v.AsY())
			}
			return z.op(VPMOVZXDQ, avx2.op(VEXTRACTI64X4, U8(1), v))
		}
		joined := z.op(VPORQ, widen(tokenExtra), z.op(VPSLLVQ, widen(tokenWidth), widen(offsetExtra)))
		VMOVDQU64(joined, indexed(values, i, 8).Offset(64*half))
	}
	advance(i, 16, n, "group")
	VZEROUPPER()
	RET()
}

// pack shifts out the finished bytes in two halves, since one shift cannot go as
// far as 64.
func pack() {
	function("packScalar", "func(dst *byte, values *uint64, widths *byte, n int, written uint, unfinished uint64) (bits uint, pending uint64)")
	dst, values, widths, n := param("dst"), param("values"), param("widths"), param("n")
	bits, pending, i := param("written"), param("unfinished"), zero()
	Label("sequence")
	used, place, width, value := clone(bits), clone(bits), GP64(), GP64()
	ANDL(U8(7), used.As32())
	SHRQ(U8(3), place)
	MOVBQZX(indexed(widths, i, 1), width)
	ADDQ(width, bits)
	SHLXQ(used, indexed(values, i, 8), value)
	ORQ(value, pending)
	MOVQ(pending, indexed(dst, place, 1))
	ADDL(width.As32(), used.As32())
	ANDL(I8(-8), used.As32())
	SHRL(U8(1), used.As32())
	SHRXQ(used, pending, pending)
	SHRXQ(used, pending, pending)
	advance(i, 1, n, "sequence")
	Store(bits, Return("bits"))
	Store(pending, Return("pending"))
	RET()
}

// runningSums returns, in each lane, the sum of the lanes up to it.
func runningSums(v, nothing VecVirtual) VecVirtual {
	for distance := 1; distance < 16; distance *= 2 {
		v = avx512.op(VPADDD, v, avx512.op(VALIGND, U8(16-distance), nothing, v))
	}
	return v
}

func lastLane(v VecVirtual) GPVirtual {
	r := GP64()
	VMOVD(avx512.op(VALIGND, U8(15), v, v).AsX(), r.As32())
	return r
}

// expand takes sixteen sequences at a time. Their extra bits, at most 7 + 16*57
// from the last byte boundary, lie within two vectors.
func expand() {
	function("expandAVX512", "func(batch, history *uint32, tokens, symbols, extra *byte, n, firstBit, start int, lowBits uint) (bit, pos, literals, faults int)")
	z := avx512
	batch, tokens, symbols, extra := param("batch"), param("tokens"), param("symbols"), param("extra")
	n, bit, i := param("n"), param("firstBit"), zero()
	classes := loadClassTables()
	nothing, ones, lowByte, perRun := z.splat(0), z.splat(^uint32(0)), z.splat(0xFF), z.splat(lengthClasses)
	inverse, firstNew, widest := z.splat(1<<16/lengthClasses+1), z.splat(history), z.splat(offsetClasses-1)
	lowBits := z.op(VPBROADCASTD, param("lowBits").As32())
	lowMask := lowBitsOf(ones, lowBits, ones)
	earlier, current := ramp(0), ramp(16)
	previous := z.load(at(param("history"), 0))
	pos := z.op(VPBROADCASTD, param("start").As32())
	literals, faults := z.splat(0), z.splat(0) // a fault sets a sign bit

	Label("group")
	token := z.op(VPMOVZXBD, indexed(tokens, i, 1))
	runClass := z.op(VPMULHUW, inverse, token)
	runEntry := classes.run(runClass)
	lengthEntry := classes.length(z.op(VPSUBD, z.op(VPMULLW, perRun, runClass), token))
	runWidth, lengthWidth := z.op(VPANDD, lowByte, runEntry), z.op(VPANDD, lowByte, lengthEntry)
	symbol, fresh := z.op(VPMOVZXBD, indexed(symbols, i, 1)), K()
	VPCMPUD(U8(5), firstNew, symbol, fresh)
	class := ZMM()
	VPSUBD_Z(firstNew, symbol, fresh, class)
	offsetWidth := z.op(VPSRLVD, lowBits, class)
	Comment("Doubling the entry of an unused class sets its sign bit.")
	VPTERNLOGD(U8(0xFE), z.op(VPADDD, runEntry, runEntry), z.op(VPSUBD, offsetWidth, widest), faults)
	VPMINUD(widest, offsetWidth, offsetWidth)

	tokenWidth := z.op(VPADDD, runWidth, lengthWidth)
	width := z.op(VPADDD, tokenWidth, offsetWidth)
	bitEnds := runningSums(width, nothing)
	skipped, within := clone(bit), clone(bit)
	SHRQ(U8(3), skipped)
	ANDL(U8(7), within.As32())
	ADDQ(lastLane(bitEnds), bit)
	low, high := z.load(indexed(extra, skipped, 1)), z.load(indexed(extra, skipped, 1).Offset(64))
	fieldAt := func(place VecVirtual) VecVirtual {
		word := z.op(VPSRLD, U8(5), place)
		field := pick(word, low, high)
		VPSHRDVD(place, pick(z.op(VPSUBD, ones, word), low, high), field)
		return field
	}
	place := z.op(VPADDD, z.op(VPBROADCASTD, within.As32()), z.op(VPSUBD, width, bitEnds))
	field := fieldAt(place)
	run := z.op(VPADDD, z.op(VPSRLD, U8(8), runEntry), lowBitsOf(field, runWidth, ones))
	length := z.op(VPADDD, z.op(VPSRLD, U8(8), lengthEntry), lowBitsOf(z.op(VPSRLVD, runWidth, field), lengthWidth, ones))

	Comment("Subtracting the mask of the high bits puts a one above the extra bits.")
	above := z.op(VPSLLVD, offsetWidth, ones)
	offset := z.op(VPSUBD, above, z.op(VPANDND, fieldAt(z.op(VPADDD, tokenWidth, place)), above))
	offset = z.op(VPSUBD, z.op(VPANDND, lowMask, class), z.op(VPSLLVD, lowBits, offset))

	Comment("Each repeat points at an earlier lane, of this group or the last. Four rounds of")
	Comment("following the pointers' pointers lead every lane to a known offset.")
	pointer := z.op(VPSUBD, symbol, z.op(VPADDD, ones, current))
	VMOVDQA32(current, fresh, pointer)
	for range 4 {
		pointer = pick(pointer, earlier, pointer)
	}
	VPERMT2D(offset, pointer, previous)

	ends := z.op(VPADDD, pos, runningSums(z.op(VPADDD, run, length), nothing))
	source := z.op(VPSUBD, previous, z.op(VPSUBD, length, ends))
	VPERMD(ends, ones, pos)
	VPORD(source, faults, faults)
	VPADDD(run, literals, literals)
	VMOVDQU32(run, indexed(batch, i, 4).Offset(batchRuns))
	VMOVDQU32(length, indexed(batch, i, 4).Offset(batchLengths))
	VMOVDQU32(source, indexed(batch, i, 4).Offset(batchSources))
	advance(i, 16, n, "group")

	VMOVDQU32(previous, at(param("history"), 0))
	signs, faulty := K(), GP64()
	VPMOVD2M(faults, signs)
	KMOVW(signs, faulty.As32())
	Store(bit, Return("bit"))
	Store(lastLane(pos), Return("pos"))
	Store(lastLane(runningSums(literals, nothing)), Return("literals"))
	Store(faulty, Return("faults"))
	VZEROUPPER()
	RET()
}
