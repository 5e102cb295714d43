package sampled

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// table remembers where each key was last seen. An entry is the position times
// 256, plus the key's hash. Subtracting the entry of the same key leaves the
// offset times 256; another key's most likely leaves something in the low byte.
// So false hits are known without a look at the window. Offsets stay below 16 MiB.
type table struct {
	entries    []uint32
	multiplier uint64 // its low zero bits push the bytes beyond the key out of the product
	shift      uint   // leaves the index, and eight more bits of hash
}

func (t *table) reset(indexBits, keyBytes uint) {
	t.entries = t.entries[:0]
	if indexBits > 0 {
		t.entries = slices.Grow(t.entries, 1<<indexBits)[:1<<indexBits]
		clear(t.entries)
	}
	t.multiplier = 0x9E3779B185EBCA87 << (64 - 8*keyBytes)
	t.shift = 56 - indexBits
}

// swap enters a key and returns the difference from the entry it replaces.
func swap(entries []uint32, product uint64, shift uint, position uint32) uint32 {
	hash := uint32(product >> (shift & 63))
	slot := &entries[hash>>8]
	old := *slot
	*slot = position<<8 + hash
	return position<<8 + hash - old
}

// probePortable keeps those of the n positions that have a hit, and counts them.
// It prefers the long key's, and drops one with the offset of the position
// before, which is most likely the same match.
func (p *Parser) probePortable(n int) (hits int) {
	positions, differences := p.positions[:n], p.sources[:n]
	p.short.swapAll(differences, positions, p.text)
	if len(p.long.entries) > 0 {
		p.long.swapAllPreferred(differences, positions, p.text)
	}
	previous := uint32(0)
	for i, position := range positions {
		// A false hit becomes an offset too large for the position.
		offset := bits.RotateLeft32(differences[i], -8)
		positions[hits], differences[hits] = position, position-offset
		hits += int(one(offset-1 < position-reach) & one(offset != previous))
		previous = offset
	}
	return hits
}

// Each table has a loop of its own, short enough to stay in registers.
//
//go:noinline
func (t *table) swapAll(differences, positions []uint32, text []byte) {
	entries, multiplier, shift, differences := t.entries, t.multiplier, t.shift, differences[:len(positions)]
	for i, position := range positions {
		differences[i] = swap(entries, seq.Load(text, int(position))*multiplier, shift, position)
	}
}

// swapAllPreferred replaces only the differences for which t has a hit.
//
//go:noinline
func (t *table) swapAllPreferred(differences, positions []uint32, text []byte) {
	entries, multiplier, shift, differences := t.entries, t.multiplier, t.shift, differences[:len(positions)]
	for i, position := range positions {
		difference, other := swap(entries, seq.Load(text, int(position))*multiplier, shift, position), differences[i]
		if uint8(difference) != 0 {
			difference = other
		}
		differences[i] = difference
	}
}

// one lets a condition be used without a branch.
func one(condition bool) uint32 {
	if condition {
		return 1
	}
	return 0
}
