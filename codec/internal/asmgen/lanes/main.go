// Command lanes writes the assembly of the Huffman stream coder. The portable
// twins in packages lanes and prefix say what each kernel computes; the comments
// here say how.
package main

//go:generate go run . -out ../../lanes/asm_amd64.s -stubs ../../lanes/asm_amd64.go -pkg lanes
//go:generate go run . -out ../../prefix/asm_amd64.s -stubs ../../prefix/asm_amd64.go -pkg prefix

import (
	"encoding/binary"
	"flag"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// As in package lanes.
const (
	maxLength    = 11
	laneCount    = 64
	quad         = 4
	roundSymbols = laneCount * quad
	minQueued    = quad * maxLength
	maxQueued    = minQueued + 7
)

// Predicates of VPCMPUB.
const (
	below   = U8(1)
	atLeast = U8(5)
	above   = U8(6)
)

func main() {
	ConstraintExpr("!purego")
	flag.Parse()
	if flag.Lookup("pkg").Value.String() == "prefix" {
		gatherAVX512()
		readTokensScalar()
	} else {
		prepareAVX512()
		decodePlainAVX512()
		decodeRoundsAVX512()
		decodeRoundsScalar()
		sumLengthsAVX512()
		sumLengthsAVX2()
		weaveRoundsAVX512()
		weaveRoundsScalar()
	}
	Generate()
}

func function(name, signature string, doc ...string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
	Doc(doc...)
}

func param(name string) Register   { return Load(Param(name), GP64()) }
func pointer(name string) Mem      { return Mem{Base: param(name)} }
func baseOf(slice string) Register { return Load(Param(slice).Base(), GP64()) }
func lenOf(slice string) Register  { return Load(Param(slice).Len(), GP64()) }

var constants = map[string]Mem{}

// constant returns the read-only vector called name, whose byte i is value(i).
func constant(name string, value func(i int) int) Mem {
	if m, ok := constants[name]; ok {
		return m
	}
	var b [64]byte
	for i := range b {
		b[i] = byte(value(i))
	}
	constants[name] = GLOBL(name, RODATA|NOPTR)
	for i := 0; i < len(b); i += 8 {
		DATA(i, U64(binary.LittleEndian.Uint64(b[i:])))
	}
	return constants[name]
}

// ascending is the bytes 0 to 63, and ascendingHigh the bytes 64 to 127.
func ascending() Mem     { return constant("ascending", func(i int) int { return i }) }
func ascendingHigh() Mem { return constant("ascendingHigh", func(i int) int { return 64 + i }) }

// swapBytes is the VPSHUFB control that reverses each quadword.
func swapBytes() Mem { return constant("swapBytes", func(i int) int { return i%16 ^ 7 }) }

// refillFrom holds, for each byte of a quadword, the fewest bits of room at
// which a refill reaches it. A refill fills a quadword's last bytes.
func refillFrom() Mem { return constant("refillFrom", func(i int) int { return 64 - i%8*8 }) }

// load returns a new register with a copy of a vector.
func load(from Op) VecVirtual {
	v := ZMM()
	VMOVDQU64(from, v)
	return v
}

// zero and blend spell out their instructions, because avo would take the result
// for an input too, and keep a register for it from the start of the function.
func zero() VecVirtual {
	v := ZMM()
	Instruction(&ir.Instruction{Opcode: "VPXORD", Operands: []Op{v, v, v}, Outputs: []Op{v}})
	return v
}

// blend chooses bytes: yes where k is set, otherwise no.
func blend(k, yes, no Op) VecVirtual {
	v := ZMM()
	Instruction(&ir.Instruction{
		Opcode: "VPBLENDMB", Operands: []Op{yes, no, k, v}, Inputs: []Op{yes, no, k}, Outputs: []Op{v},
	})
	return v
}

// splat returns a new register with the given doubleword in every place.
func splat(doubleword uint32) VecVirtual {
	r, v := GP32(), ZMM()
	MOVL(U32(doubleword), r)
	VPBROADCASTD(r, v)
	return v
}

func splatByte(b uint8) VecVirtual  { return splat(uint32(b) * 0x01010101) }
func splatWord(w uint16) VecVirtual { return splat(uint32(w) * 0x00010001) }

// apply emits op(sources..., result) and returns the result, a new register.
func apply(op func(...Op), sources ...Op) VecVirtual {
	v := ZMM()
	op(append(sources, v)...)
	return v
}

// byteTable is a table of 256 bytes. Parts 0 and 2 must be in registers.
type byteTable [4]Op

// lookup returns the entries for the bytes of index, whose top bits are in high.
func (t byteTable) lookup(index VecVirtual, high Register) VecVirtual {
	lower, upper := load(index), load(index)
	VPERMI2B(t[1], t[0], lower)
	VPERMI2B(t[3], t[2], upper)
	return blend(high, upper, lower)
}

func topBits(v VecVirtual) Register {
	k := K()
	VPMOVB2M(v, k)
	return k
}

// countOf returns how many bits of a mask are set.
func countOf(k Register) Register {
	n := GP64()
	KMOVQ(k, n)
	POPCNTQ(n, n)
	return n
}

// firstBytes returns the mask of the first n bytes, for n up to 255.
func firstBytes(n Register) Register {
	bits, k := GP64(), K()
	MOVQ(I32(-1), bits)
	BZHIQ(n, bits, bits)
	KMOVQ(bits, k)
	return k
}
