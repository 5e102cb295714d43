package main

import (
	"encoding/binary"
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// family is a vector width, and the name of the kernels that use it.
type family struct {
	name   string
	bytes  int
	vector func() VecVirtual
}

// The families go by the letters of their registers.
var (
	x = family{"", 16, XMM}
	y = family{"AVX2", 32, YMM}
	z = family{"AVX512", 64, ZMM}
)

// masked reports whether the family has mask registers, and the other instructions of AVX-512.
func (f family) masked() bool { return f.bytes == 64 }

// lanes counts the 32-bit lanes of a vector.
func (f family) lanes() int { return f.bytes / 4 }

func (f family) move(from, to Op) {
	if f.masked() {
		VMOVDQU64(from, to)
	} else {
		VMOVDQU(from, to)
	}
}

// load returns a new register with a copy of a vector.
func (f family) load(from Op) VecVirtual {
	v := f.vector()
	f.move(from, v)
	return v
}

// op applies a vector instruction and returns its result in a new register.
func (f family) op(instruction func(...Op), operands ...Op) VecVirtual {
	result := f.vector()
	instruction(append(operands, result)...)
	return result
}

// The instructions for logic have other names in AVX-512.
func (f family) and(a, b Op) VecVirtual    { return f.logic(VPAND, VPANDD, a, b) }
func (f family) or(a, b Op) VecVirtual     { return f.logic(VPOR, VPORD, a, b) }
func (f family) xor(a, b Op) VecVirtual    { return f.logic(VPXOR, VPXORD, a, b) }
func (f family) andNot(a, b Op) VecVirtual { return f.logic(VPANDN, VPANDND, a, b) } // a &^ b

func (f family) logic(plain func(a, b, result Op), masked func(...Op), a, b Op) VecVirtual {
	if f.masked() {
		return f.op(masked, a, b)
	}
	result := f.vector()
	plain(a, b, result)
	return result
}

// op4 is op for the instructions that avo gives exactly four operands.
func (f family) op4(instruction func(a, b, c, result Op), a, b, c Op) VecVirtual {
	result := f.vector()
	instruction(a, b, c, result)
	return result
}

// zero and blendBytes spell out their instructions, because avo would take the
// result for an input too, and keep a register for it from the start of the function.
func (f family) zero() VecVirtual {
	v, opcode := f.vector(), "VPXOR"
	if f.masked() {
		opcode = "VPXORD"
	}
	Instruction(&ir.Instruction{Opcode: opcode, Operands: []Op{v, v, v}, Outputs: []Op{v}})
	return v
}

// blendBytes chooses yes where k is set, otherwise no.
func blendBytes(k, yes, no Op) VecVirtual {
	v := ZMM()
	Instruction(&ir.Instruction{
		Opcode: "VPBLENDMB", Operands: []Op{yes, no, k, v}, Inputs: []Op{yes, no, k}, Outputs: []Op{v},
	})
	return v
}

var tables = map[string]Mem{}

// table returns read-only memory that holds so many bytes, of which byte i is value(i).
func table(size int, value func(i int) int) Mem {
	content := make([]byte, (size+7)&^7)
	for i := range size {
		content[i] = byte(value(i))
	}
	key := string(content)
	if _, ok := tables[key]; !ok {
		tables[key] = GLOBL(fmt.Sprintf("table%d", len(tables)), RODATA|NOPTR)
		for i := 0; i < len(content); i += 8 {
			DATA(i, U64(binary.LittleEndian.Uint64(content[i:])))
		}
	}
	return tables[key]
}

// dwords returns a table of 32-bit numbers.
func dwords(values ...int) Mem {
	return table(4*len(values), func(i int) int { return values[i/4] >> (i % 4 * 8) })
}

// byteTable returns a table as long as a vector.
func (f family) byteTable(value func(i int) int) Mem { return table(f.bytes, value) }

// every returns a table with v in every 32-bit lane, for a constant that has no
// register; splat returns it in one.
func (f family) every(v int) Mem            { return dwords(slices.Repeat([]int{v}, f.lanes())...) }
func (f family) everyByte(b int) Mem        { return f.every(b & 0xFF * 0x01010101) }
func (f family) splat(v int) VecVirtual     { return f.op(VPBROADCASTD, dwords(v)) }
func (f family) splatWord(w int) VecVirtual { return f.splat(w * 0x00010001) }
func (f family) splatByte(b int) VecVirtual { return f.splat(b * 0x01010101) }
func (f family) broadcast(r GPVirtual) VecVirtual {
	if f.masked() {
		return f.op(VPBROADCASTD, r.As32())
	}
	v := XMM()
	VMOVD(r.As32(), v)
	return f.op(VPBROADCASTD, v)
}

// ramp returns 32-bit lanes that count up from first.
func (f family) ramp(first int) VecVirtual {
	return f.load(f.lanesOf(func(i int) int { return first + i }))
}

// lanesOf returns a table whose 32-bit lane i is value(i).
func (f family) lanesOf(value func(i int) int) Mem {
	return f.byteTable(func(i int) int { return value(i/4) >> (i % 4 * 8) })
}

// ascending returns a table of 64 bytes that count up from first.
func ascending(first int) Mem { return z.byteTable(func(i int) int { return first + i }) }

// swapBytes is the VPSHUFB control that reverses each quadword.
func (f family) swapBytes() Mem { return f.byteTable(func(i int) int { return i%16 ^ 7 }) }

// equalBytes compares 32 bytes at a and b, and returns a bit for each that is equal.
func equalBytes(a, b Mem) GPVirtual { return byteSigns(y.op(VPCMPEQB, b, y.load(a))) }

func byteSigns(v VecVirtual) GPVirtual {
	r := GP64()
	VPMOVMSKB(v, r.As32())
	return r
}

// joinHalves returns the 64 bits for which half gives 32 bytes' signs at a time.
func joinHalves(half func(displacement int) VecVirtual) GPVirtual {
	low, high := byteSigns(half(0)), byteSigns(half(32))
	SHLQ(U8(32), high)
	ORQ(high, low)
	return low
}

// Predicates of AVX-512's comparisons.
const (
	isBelow   = U8(1)
	isAtMost  = U8(2)
	isOther   = U8(4)
	isAtLeast = U8(5)
	isAbove   = U8(6)
)

// below returns the lanes in which a is less than b, without sign.
func below(a, b VecVirtual) OpmaskVirtual {
	k := K()
	VPCMPUD(isBelow, b, a, k)
	return k
}

func topBits(v VecVirtual) Register {
	k := K()
	VPMOVB2M(v, k)
	return k
}

// countOf returns how many bits of a mask are set.
func countOf(k Register) GPVirtual {
	n := GP64()
	KMOVQ(k, n)
	POPCNTQ(n, n)
	return n
}

// firstBytes returns the mask of the first n bytes, for n up to 255.
func firstBytes(n Register) Register {
	bits, k := clone(I32(-1)), K()
	BZHIQ(n, bits, bits)
	KMOVQ(bits, k)
	return k
}

// pick looks up each index in a table of two vectors.
func (f family) pick(index, low, high VecVirtual) VecVirtual {
	if f.masked() {
		r := f.load(index)
		VPERMI2D(high, low, r)
		return r
	}
	return f.op4(VBLENDVPS, f.op(VPSLLD, U8(28), index), f.op(VPERMD, high, index), f.op(VPERMD, low, index))
}

// previousLanes moves each lane up by one. The first gets the last lane of before.
func (f family) previousLanes(v, before VecVirtual) VecVirtual {
	if f.masked() {
		return f.op(VALIGND, U8(15), before, v)
	}
	return f.op(VPALIGNR, U8(12), f.op4(VPERM2I128, U8(0x03), before, v), v)
}

// running combines each lane with all before it. Zero must change nothing when
// combined. Only AVX-512 needs a vector of that.
func (f family) running(combine func(...Op), v, nothing VecVirtual) VecVirtual {
	if f.masked() {
		for distance := 1; distance < 16; distance *= 2 {
			v = f.op(combine, v, f.op(VALIGND, U8(16-distance), nothing, v))
		}
		return v
	}
	v = f.op(combine, v, f.op(VPSLLQ, U8(32), v))
	v = f.op(combine, v, f.op(VPSHUFB, f.lanesOf(func(i int) int { return [4]int{-1, -1, 0x07060504, 0x07060504}[i%4] }), v))
	last := f.op(VPSHUFD, U8(0xFF), v)
	return f.op(combine, v, f.op4(VPERM2I128, U8(0x08), last, last))
}

// topBit returns the place of the highest set bit of each lane. AVX2 cannot count
// zeros, so it takes the exponent of the number as a float, which is right from 1 to
// 1<<31 - 1. Clearing the eighth bit below keeps that from rounding up.
func (f family) topBit(v VecVirtual) VecVirtual {
	if f.masked() {
		return f.xor(f.every(31), f.op(VPLZCNTD, v))
	}
	return f.op(VPSUBD, f.every(floatBias), exponent(f.andNot(v, f.op(VPSRLD, U8(8), v))))
}

const floatBias = 127

// exponent returns the sign and exponent of each signed lane as a float.
func exponent(v VecVirtual) VecVirtual { return y.op(VPSRLD, U8(23), y.op(VCVTDQ2PS, v)) }

// selection is some of the 32-bit lanes of a vector.
type selection struct {
	f      family
	lanes  Register // a mask, or for AVX2 the permutation that moves them to the front
	count  GPVirtual
	places Mem // for AVX2: the same permutation in eight bytes
}

// selectMasked takes the lanes from a mask register.
func selectMasked(k Register) selection { return selection{f: z, lanes: k, count: countOf(k)} }

// selectSigns takes the lanes whose signs are set. It needs the address of setBits.
func selectSigns(signs VecVirtual, places Register) selection {
	bits := GP64()
	VMOVMSKPS(signs, bits.As32())
	count, row := GP64(), indexed(places, bits, 8)
	POPCNTL(bits.As32(), count.As32())
	return selection{y, y.op(VPMOVZXBD, row), count, row}
}

// setBits returns the address of a table that lists, in eight bytes, the places of
// the set bits of its index.
func setBits() GPVirtual {
	return address(table(256*8, func(i int) int {
		places := make([]int, 0, 8)
		for place := range 8 {
			if i/8>>place&1 != 0 {
				places = append(places, place)
			}
		}
		return places[:8][i%8]
	}))
}

// compress moves the selected lanes to the front. Merging into a copy, rather than
// zeroing, avoids a wait for the register's last value on some processors.
func (s selection) compress(v VecVirtual) VecVirtual {
	if !s.f.masked() {
		return s.f.op(VPERMD, v, s.lanes)
	}
	r := s.f.load(v)
	VPCOMPRESSD(v, s.lanes, r)
	return r
}
