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
