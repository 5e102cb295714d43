package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// family is a vector width, and the name of the kernels that use it.
type family struct {
	name   string
	bytes  int
	vector func() VecVirtual
}

var (
	avx2   = family{"AVX2", 32, YMM}
	avx512 = family{"AVX512", 64, ZMM}
)

func (f family) move(from, to Op) {
	if f.bytes == 64 {
		VMOVDQU64(from, to)
	} else {
		VMOVDQU(from, to)
	}
}

func (f family) load(from Mem) VecVirtual {
	v := f.vector()
	f.move(from, v)
	return v
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func param(name string) GPVirtual {
	r := GP64()
	Load(Param(name), r)
	return r
}

func param32(name string) GPVirtual {
	r := GP32()
	Load(Param(name), r)
	return r
}

// inPlace is a parameter used from the stack, where registers are short.
func inPlace(name string) Mem {
	b, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

// slice loads a slice parameter as its start and its end.
func slice(name string, elementSize uint8) (start, end GPVirtual) {
	start, end = GP64(), GP64()
	Load(Param(name).Base(), start)
	Load(Param(name).Len(), end)
	LEAQ(indexed(start, end, elementSize), end)
	return start, end
}

func at(base Register, displacement int) Mem { return Mem{Base: base, Disp: displacement} }

func indexed(base, index Register, scale uint8) Mem {
	return Mem{Base: base, Index: index, Scale: scale}
}

func zero() GPVirtual {
	r := GP64()
	XORL(r.As32(), r.As32())
	return r
}

func clone(from Op) GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

func load32(from Mem) GPVirtual {
	r := GP64()
	MOVL(from, r.As32())
	return r
}

func address(m Mem) GPVirtual {
	r := GP64()
	LEAQ(m, r)
	return r
}

// advance steps a pointer and goes back to label until it reaches end.
func advance(pointer Register, step int, end Op, label string) {
	ADDQ(U32(step), pointer)
	CMPQ(pointer, end)
	JB(LabelRef(label))
}

// op applies a vector instruction and returns its result in a new register.
func (f family) op(instruction func(...Op), operands ...Op) VecVirtual {
	result := f.vector()
	instruction(append(operands, result)...)
	return result
}

var tables = map[string]Mem{}

// dwords returns a constant table.
func dwords(values ...uint32) Mem {
	key := fmt.Sprint(values)
	if _, ok := tables[key]; !ok {
		tables[key] = GLOBL(fmt.Sprintf("table%d", len(tables)), RODATA|NOPTR)
		for i, v := range values {
			DATA(4*i, U32(v))
		}
	}
	return tables[key]
}

// splat returns a vector with v in every 32-bit lane.
func (f family) splat(v uint32) VecVirtual { return f.op(VPBROADCASTD, dwords(v)) }

// ramp returns sixteen 32-bit lanes that count up from first.
func ramp(first uint32) VecVirtual {
	values := make([]uint32, 16)
	for i := range values {
		values[i] = first + uint32(i)
	}
	return avx512.load(dwords(values...))
}

// byteRamp returns the bytes 0 to 63.
func byteRamp() VecVirtual {
	values := make([]uint32, 16)
	for i := range values {
		values[i] = 0x03020100 + 0x04040404*uint32(i)
	}
	return avx512.load(dwords(values...))
}

// equalBytes compares 32 bytes at a and b, and returns a bit for each that is equal.
func equalBytes(a, b Mem) GPVirtual {
	return topBits(avx2.op(VPCMPEQB, b, avx2.load(a)))
}

func topBits(v VecVirtual) GPVirtual {
	r := GP64()
	VPMOVMSKB(v, r.As32())
	return r
}

// joinHalves returns the 64 bits for which half gives 32 at a time.
func joinHalves(half func(displacement int) VecVirtual) GPVirtual {
	low, high := topBits(half(0)), topBits(half(32))
	SHLQ(U8(32), high)
	ORQ(high, low)
	return low
}

// compress moves the chosen lanes to the front. Merging into a copy, rather than
// zeroing, avoids a wait for the register's last value on some processors.
func compress(v VecVirtual, chosen Register) VecVirtual {
	r := avx512.op(VMOVDQA32, v)
	VPCOMPRESSD(v, chosen, r)
	return r
}

// below returns the lanes in which a is less than b, without sign.
func below(a, b VecVirtual) OpmaskVirtual {
	k := K()
	VPCMPUD(U8(1), b, a, k)
	return k
}

func population(k Register) GPVirtual {
	r := GP64()
	KMOVW(k, r.As32())
	POPCNTL(r.As32(), r.As32())
	return r
}
