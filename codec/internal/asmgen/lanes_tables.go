package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The fields of lanes.canonicalTables.
const (
	symbolsAt  field = "canonicalTables_symbols"
	shortAt    field = "canonicalTables_short"
	rankAt     field = "canonicalTables_rank"
	lastWordAt field = "canonicalTables_lastWord"
	lastByteAt field = "canonicalTables_lastByte"
)

func prepareAVX512() {
	function("prepareAVX512")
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
		symbols = append(symbols, z.load(symbolsIn.Offset(64*i)))
		lengths = append(lengths, z.load(lengthsIn.Offset(64*i)))
	}
	one := z.splatByte(1)
	wanted, short := z.load(one), [2]VecVirtual{z.load(one), z.load(one)}
	prefixes := [2]VecVirtual{z.load(ascending(0)), z.load(ascending(64))}
	rank, code, t := GP64(), GP64(), GP64()
	XORL(rank.As32(), rank.As32())
	XORL(code.As32(), code.As32())
	for length := 1; length <= maxLength; length++ {
		Commentf("Length %d", length)
		MOVQ(rank, t)
		SUBQ(code, t)
		MOVB(t.As8(), rankAt.at(tables.Base).Offset(length))
		for i := range vectors {
			k, chosen := K(), ZMM()
			VPCMPEQB(wanted, lengths[i], k)
			VMOVDQA64(symbols[i], chosen) // merging into a fresh copy waits for nothing
			VPCOMPRESSB(symbols[i], k, chosen)
			VMOVDQU64(chosen, symbolsAt.at(tables.Base).Idx(rank, 1))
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
			limit := z.op(VPBROADCASTB, t.As32())
			for i := range short {
				k := K()
				VPCMPUB(isAtLeast, limit, prefixes[i], k)
				VPADDB(one, short[i], k, short[i])
			}
		} else {
			DECQ(t)
			MOVB(t.As8(), lastByteAt.at(tables.Base).Offset(length-8))
			MOVQ(code, t)
			SHLQ(U8(16-length), t)
			DECQ(t)
			MOVW(t.As16(), lastWordAt.at(tables.Base).Offset(2*(length-8)))
		}
		ADDQ(code, code)
		VPADDB(one, wanted, wanted)
	}
	VMOVDQU64(short[0], shortAt.at(tables.Base))
	VMOVDQU64(short[1], shortAt.at(tables.Base).Offset(64))
}

// codeLimits holds what tells a code's length, in registers.
type codeLimits struct {
	short [2]VecVirtual
	last  [3]VecVirtual
}

// loadLimits broadcasts the three limits at offset at, each of size bytes.
func loadLimits(tables Mem, broadcast func(...Op), at field, size int) (l codeLimits) {
	for i := range l.short {
		l.short[i] = z.load(shortAt.at(tables.Base).Offset(64 * i))
	}
	for i := range l.last {
		l.last[i] = z.op(broadcast, at.at(tables.Base).Offset(size*i))
	}
	return l
}

// findSymbols returns symbols, given the low bytes of their codes and their lengths.
func findSymbols(tables Mem, codes, lengths VecVirtual) VecVirtual {
	ranks := z.op(VPSHUFB, lengths, z.op(VBROADCASTI32X4, rankAt.at(tables.Base)))
	VPADDB(codes, ranks, ranks)
	at := symbolsAt.at(tables.Base)
	return symbolTable{z.load(at), at.Offset(64), z.load(at.Offset(128)), at.Offset(192)}.lookup(ranks, topBits(ranks))
}
