package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// function starts the kernel that the package declares under this name.
func function(name string) {
	Implement(name)
	Attributes(NOSPLIT)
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
	check(err)
	return b.Addr
}

func pointer(name string) Mem       { return at(param(name), 0) }
func baseOf(slice string) GPVirtual { return Load(Param(slice).Base(), GP64()).(GPVirtual) }
func lenOf(slice string) GPVirtual  { return Load(Param(slice).Len(), GP64()).(GPVirtual) }

// slice loads a slice parameter as its start and its end.
func slice(name string, elementSize uint8) (start, end GPVirtual) {
	start, end = baseOf(name), lenOf(name)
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

func load8(from Mem) GPVirtual {
	r := GP64()
	MOVBLZX(from, r.As32())
	return r
}

func address(m Mem) GPVirtual {
	r := GP64()
	LEAQ(m, r)
	return r
}

// lower makes r no greater than bound, and raise no less, with sign.
func lower(r Register, bound Op) {
	CMPQ(r, bound)
	CMOVQGT(bound, r)
}

func raise(r Register, bound Op) {
	CMPQ(r, bound)
	CMOVQLT(bound, r)
}

// advance steps a pointer and goes back to label until it reaches end.
func advance(pointer Register, step int, end Op, label string) {
	ADDQ(I32(step), pointer)
	CMPQ(pointer, end)
	JB(LabelRef(label))
}

// loop is a label at the start of a cache line, so that the speed of a kernel
// does not depend on the code before it.
func loop(label string) {
	Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []Op{U8(64)}})
	Label(label)
}

// moveSwapped is MOVBEQ, which avo lacks: a big-endian load or store.
func moveSwapped(from, to Op) {
	Instruction(&ir.Instruction{
		Opcode: "MOVBEQ", Operands: []Op{from, to}, Inputs: []Op{from}, Outputs: []Op{to}, ISA: []string{"MOVBE"},
	})
}
