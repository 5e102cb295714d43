package inflate

import (
	"math/bits"
	"sync"
)

const (
	maxCodeLength = 15

	// A table is indexed by this many bits. Longer codes go on in subtables,
	// each of which has at least two symbols.
	literalBits       = 11
	distanceBits      = 8
	literalTableSize  = 1<<literalBits + literalSymbols/2<<(maxCodeLength-literalBits)
	distanceTableSize = 1<<distanceBits + distanceSymbols/2<<(maxCodeLength-distanceBits)
)

// A tableEntry says what a code means.
//
//	bits 0-5    how many bits to consume: the code and its extra bits
//	bits 8-11   the code's length; for a link, the bits that index the subtable
//	bits 12-15  the flags below; none for a length or a distance
//	bits 16-31  the literal, the base of the length or distance, or where the subtable starts
type tableEntry uint32

const (
	isLiteral tableEntry = 1 << (12 + iota)
	isLink
	isEnd
	isInvalid
)

func (e tableEntry) bits() uint       { return uint(e & 63) }
func (e tableEntry) codeLength() uint { return uint(e >> 8 & 15) }
func (e tableEntry) value() int       { return int(e >> 16) }

// withExtra returns a length or distance, given the bits that start with its code.
func (e tableEntry) withExtra(next uint64) int {
	return e.value() + int(next&(1<<e.bits()-1)>>e.codeLength())
}

// follow returns the place in a link's subtable, given the bits after the link's.
func (e tableEntry) follow(next uint64) int { return e.value() + int(next&(1<<e.codeLength()-1)) }

// An alphabet has each symbol's entry, as if its code had no bits.
type alphabet struct {
	literals  [literalSymbols]tableEntry
	distances [distanceSymbols]tableEntry
}

// alphabets are those of DEFLATE and of Deflate64.
var alphabets = sync.OnceValue(func() *[2]alphabet {
	var a alphabet
	for b := range endOfBlock {
		a.literals[b] = tableEntry(b<<16) | isLiteral
	}
	a.literals[endOfBlock], a.literals[286], a.literals[287] = isEnd, isInvalid, isInvalid
	fillRanges(a.literals[257:285], 3, 4)
	fillRanges(a.distances[:], 1, 2)
	wide := a
	wide.literals[285] = 3<<16 | 16
	a.literals[285] = 258 << 16
	a.distances[30], a.distances[31] = isInvalid, isInvalid
	return &[2]alphabet{a, wide}
})

// fillRanges gives symbols adjoining ranges from base on. The first two groups
// have no extra bits, and each later group has one more.
func fillRanges(entries []tableEntry, base, group int) {
	for i := range entries {
		extra := max(i/group-1, 0)
		entries[i] = tableEntry(base<<16 | extra)
		base += 1 << extra
	}
}

const errNoSuchCode = CorruptError("a code has no meaning")

// buildTable fills table for the canonical code with the given lengths.
func buildTable(table []tableEntry, tableBits int, lengths []uint8, meanings []tableEntry) error {
	var counts [maxCodeLength + 1]int
	for _, length := range lengths {
		counts[length&maxCodeLength]++
	}
	var starts [maxCodeLength + 1]int
	used, longest, room := 0, 0, 1
	for length := 1; length <= maxCodeLength; length++ {
		starts[length] = used
		used += counts[length]
		room = 2*room - counts[length]
		if counts[length] > 0 {
			longest = length
		}
	}
	// As in zlib, only a code of one bit, or of nothing, may leave room.
	if room < 0 || room > 0 && longest > 1 {
		return CorruptError("code lengths don't make a complete code")
	}
	var sorted [literalSymbols]uint16
	for symbol, length := range lengths {
		if length != 0 {
			sorted[starts[length&maxCodeLength]] = uint16(symbol)
			starts[length&maxCodeLength]++
		}
	}

	// The table doubles with each length, so each short code is written once.
	// code is the next code, with its first bit at the top.
	symbols, code := sorted[:used], uint16(0)
	table[0] = isInvalid
	for length := 1; length <= tableBits; length++ {
		copy(table[1<<(length-1):], table[:1<<(length-1)])
		for _, symbol := range symbols[:counts[length]] {
			table[bits.Reverse16(code)] = meanings[symbol] + tableEntry(length<<8|length)
			code += 1 << (16 - length)
		}
		symbols = symbols[counts[length]:]
	}

	subBits := max(longest-tableBits, 0)
	subtable, free, linked := 0, 1<<tableBits, -1
	for _, symbol := range symbols {
		index := int(bits.Reverse16(code))
		if prefix := index & (1<<tableBits - 1); prefix != linked {
			subtable, free, linked = free, free+1<<subBits, prefix
			table[prefix] = tableEntry(subtable<<16|subBits<<8|tableBits) | isLink
		}
		rest := int(lengths[symbol]) - tableBits
		for i := index >> tableBits; i < 1<<subBits; i += 1 << rest {
			table[subtable+i] = meanings[symbol] + tableEntry(rest<<8|rest)
		}
		code += 1 << (16 - lengths[symbol])
	}
	return nil
}
