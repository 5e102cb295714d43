package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const pairs field = "lookupTable_pairs"

func lanesKernels() {
	prepareAVX512()
	decodePlainAVX512()
	decodeRoundsAVX512()
	spreadAVX2()
	widenPairsAVX2()
	decodeRoundsAVX2()
	scoutScalar()
	writeQuadsScalar()
	sumLengthsAVX512()
	sumLengthsAVX2()
	weaveRoundsAVX512()
	weaveRoundsScalar()
}

// refillFrom holds, for each byte of a quadword, the fewest bits of room at
// which a refill reaches it. A refill fills a quadword's last bytes.
func refillFrom() Mem { return z.byteTable(func(i int) int { return 64 - i%8*8 }) }

// symbolTable is a table of 256 bytes. Parts 0 and 2 must be in registers.
type symbolTable [4]Op

// lookup returns the entries for the bytes of index, whose top bits are in high.
func (t symbolTable) lookup(index VecVirtual, high Register) VecVirtual {
	lower, upper := z.load(index), z.load(index)
	VPERMI2B(t[1], t[0], lower)
	VPERMI2B(t[3], t[2], upper)
	return blendBytes(high, upper, lower)
}
