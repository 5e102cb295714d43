package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The AVX-512 decoders need no lookup table, because the code is canonical. A
// code's length follows from its first seven bits and three comparisons, and its
// rank among the symbols is the code plus a number that depends on the length.
// These are the offsets of what they use instead.
const (
	symbolsAt  = 0   // the symbols in the order of their codes, and room for a last store
	shortAt    = 320 // by the first 7 bits: the length, or 8 if it is more than 7
	rankAt     = 448 // by length: rank minus code, modulo 256
	lastWordAt = 464 // for lengths 8 to 10: the greatest 16 bits that start with a code no longer
	lastByteAt = 472 // for lengths 8 to 10: the last 8 of the first length bits of that

	shortBits = 7
)

func prepareAVX512() {
	function("prepareAVX512", "func(tables *[512]byte, symbols, lengths *[256]uint8, size int)",
		"prepareAVX512 fills tables from the fields of a complete prefix.Code.")
	tables, symbols, lengths := pointer("tables"), pointer("symbols"), pointer("lengths")
	size := param("size")
	for _, vectors := range []int{1, 2, 4} {
		larger := fmt.Sprint("moreThan", 64*vectors)
		if vectors < 4 {
			CMPQ(size, U32(64*vectors))
			JA(LabelRef(larger))
		}
		prepare(tables, symbols, lengths, vectors)
		VZEROUPPER()
		RET()
		if vectors < 4 {
			Label(larger)
		}
	}
}

func prepare(tables, symbolsIn, lengthsIn Mem, vectors int) {
	var symbols, lengths []VecVirtual
	for i := range vectors {
		symbols = append(symbols, load(symbolsIn.Offset(64*i)))
		lengths = append(lengths, load(lengthsIn.Offset(64*i)))
	}
	one := splatByte(1)
	wanted, short := load(one), [2]VecVirtual{load(one), load(one)}
	prefixes := [2]VecVirtual{load(ascending()), load(ascendingHigh())}
	rank, code, t := GP64(), GP64(), GP64()
	XORL(rank.As32(), rank.As32())
	XORL(code.As32(), code.As32())
	for length := 1; length <= maxLength; length++ {
		Commentf("Length %d", length)
		MOVQ(rank, t)
		SUBQ(code, t)
		MOVB(t.As8(), tables.Offset(rankAt+length))
		for i := range vectors {
			k, chosen := K(), ZMM()
			VPCMPEQB(wanted, lengths[i], k)
			VMOVDQA64(symbols[i], chosen) // merging into a fresh copy waits for nothing
			VPCOMPRESSB(symbols[i], k, chosen)
			VMOVDQU64(chosen, tables.Offset(symbolsAt).Idx(rank, 1))
			n := countOf(k)
			ADDQ(n, rank)
			ADDQ(n, code)
		}
		if length == maxLength {
			break
		}
		MOVQ(code, t)
		if length <= shortBits {
			SHLQ(U8(shortBits-length), t)
			limit := apply(VPBROADCASTB, t.As32())
			for i := range short {
				k := K()
				VPCMPUB(atLeast, limit, prefixes[i], k)
				VPADDB(one, short[i], k, short[i])
			}
		} else {
			DECQ(t)
			MOVB(t.As8(), tables.Offset(lastByteAt+length-8))
			MOVQ(code, t)
			SHLQ(U8(16-length), t)
			DECQ(t)
			MOVW(t.As16(), tables.Offset(lastWordAt+2*(length-8)))
		}
		ADDQ(code, code)
		VPADDB(one, wanted, wanted)
	}
	VMOVDQU64(short[0], tables.Offset(shortAt))
	VMOVDQU64(short[1], tables.Offset(shortAt+64))
}

// lengthLimits holds what tells a code's length, in registers.
type lengthLimits struct {
	short [2]VecVirtual
	last  [3]VecVirtual
}

// loadLimits broadcasts the three limits at offset at, each of size bytes.
func loadLimits(tables Mem, broadcast func(...Op), at, size int) (l lengthLimits) {
	for i := range l.short {
		l.short[i] = load(tables.Offset(shortAt + 64*i))
	}
	for i := range l.last {
		l.last[i] = apply(broadcast, tables.Offset(at+size*i))
	}
	return l
}

// findSymbols returns symbols, given the low bytes of their codes and their lengths.
func findSymbols(tables Mem, codes, lengths VecVirtual) VecVirtual {
	ranks := apply(VPSHUFB, lengths, apply(VBROADCASTI32X4, tables.Offset(rankAt)))
	VPADDB(codes, ranks, ranks)
	at := tables.Offset(symbolsAt)
	return byteTable{load(at), at.Offset(64), load(at.Offset(128)), at.Offset(192)}.lookup(ranks, topBits(ranks))
}
