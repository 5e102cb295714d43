package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// classTables holds seq's tables of classes in vectors.
type classTables struct {
	runs, lengthsLow, lengthsHigh VecVirtual
}

func loadClassTables() classTables {
	table := func(name string, offset int) VecVirtual {
		return z.load(NewDataAddr(Symbol{Name: "·" + name}, offset))
	}
	return classTables{table("runClasses", 0), table("lengthClasses", 0), table("lengthClasses", 64)}
}

func (t classTables) run(index VecVirtual) VecVirtual { return z.op(VPERMD, t.runs, index) }

func (t classTables) length(index VecVirtual) VecVirtual {
	return z.pick(index, t.lengthsLow, t.lengthsHigh)
}

// lowBitsOf keeps as many low bits of each lane as width says.
func (f family) lowBitsOf(v, width, ones VecVirtual) VecVirtual {
	return f.andNot(v, f.op(VPSLLVD, width, ones))
}

// search finds each value's class by halving, given a vector of each step's
// size, and returns it with the value's extra bits and their width.
func search(value VecVirtual, lookup func(VecVirtual) VecVirtual, steps []VecVirtual, lowByte VecVirtual) (class, extra, width VecVirtual) {
	key := z.op(VPORD, lowByte, z.op(VPSLLD, U8(8), value))
	class = z.op(VPXORD, lowByte, lowByte)
	for _, step := range steps {
		trial, reached := z.op(VPADDD, step, class), K()
		VPCMPUD(isAtMost, key, lookup(trial), reached)
		VMOVDQA32(trial, reached, class)
	}
	entry := lookup(class)
	return class, z.op(VPSUBD, z.op(VPSRLD, U8(8), entry), value), z.op(VPANDD, lowByte, entry)
}

// classifyAVX512 takes sixteen sequences at a time, and so up to fifteen stale ones.
func classifyAVX512() {
	function("classifyAVX512")
	tokens, symbols, values, widths := param("tokens"), param("symbols"), param("values"), param("widths")
	runs, lengths, offsets, n, i := param("runs"), param("lengths"), param("offsets"), param("n"), zero()
	classes := loadClassTables()
	ones, lowByte, top, perRun := z.splat(-1), z.splat(0xFF), z.splat(31), z.splat(lengthClasses)
	steps := []VecVirtual{z.splat(16), z.splat(8), z.splat(4), z.splat(2), z.splat(1)}
	firstNew := steps[1]
	lowBits := z.op(VPBROADCASTD, param("lowBits").As32())
	lowMask := z.lowBitsOf(ones, lowBits, ones)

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
		VPBROADCASTD(dwords(age), seen, symbol)
	}
	VPMOVDB(symbol, indexed(symbols, i, 1))
	fresh := K()
	VPCMPUD(isAtLeast, firstNew, symbol, fresh)
	VMOVDQA32_Z(width, fresh, width)
	offsetExtra := z.lowBitsOf(high, width, ones)

	VPMOVDB(z.op(VPADDD, tokenWidth, width), indexed(widths, i, 1))
	for half := range 2 {
		widen := func(v VecVirtual) VecVirtual {
			if half == 0 {
				return z.op(VPMOVZXDQ, v.AsY())
			}
			return z.op(VPMOVZXDQ, y.op(VEXTRACTI64X4, U8(1), v))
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
	function("packScalar")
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
