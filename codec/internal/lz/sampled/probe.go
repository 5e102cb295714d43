package sampled

import (
	"math"
	"slices"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// The tables' multipliers. The short one is shifted up, so that the bytes beyond
// its key drop out of the product.
const (
	longMultiplier  = 0x9E3779B185EBCA87
	shortMultiplier = 0xC2B2AE3D27D4EB4F
)

// The default level's tables, for which plain Go has a loop with constants.
const (
	UsualShortBits = 15
	UsualLongBits  = 16
)

// table remembers where each key was last seen. An entry is the position plus a
// check: the low half of the key times longMultiplier, which depends on its first four
// bytes alone. Taking away the same check leaves the position; another key's most
// likely leaves a number beyond the text so far. So false hits are known without a
// look at the window.
type table struct {
	entries    []uint32
	multiplier uint64 // the top bits of a key times this are its slot
	shift      uint   // leaves those bits
}

func (t *table) reset(indexBits uint, multiplier uint64) {
	t.entries = t.entries[:0]
	if indexBits > 0 {
		t.entries = slices.Grow(t.entries, 1<<indexBits)[:1<<indexBits]
		clear(t.entries)
	}
	t.multiplier, t.shift = multiplier, 64-indexBits
}

// probePortable keeps those of the n positions that have a hit, and counts them.
// It prefers the long key's, and drops one with the offset of the position
// before, which is most likely the same match.
func (p *Parser) probePortable(n int) (hits int) {
	if len(p.short.entries) == 1<<UsualShortBits && len(p.long.entries) == 1<<UsualLongBits {
		p.swapUsual(n)
		return p.keepHits(n)
	}
	sources := p.sources[:n]
	p.short.swap(sources, p.positions[:n], p.text, false)
	if len(p.long.entries) > 0 {
		p.long.swap(sources, p.positions[:n], p.text, true)
	}
	return p.keepHits(n)
}

// swap enters the keys at the positions, and notes in sources where they seem to have
// been before. With onlyHits, a place that is not before the position is not noted.
//
//go:noinline
func (t *table) swap(sources, positions []uint32, text []byte, onlyHits bool) {
	entries, multiplier, shift, sources := t.entries, t.multiplier, t.shift, sources[:len(positions)]
	for i, position := range positions {
		key := seq.Load(text, int(position))
		slot, check := &entries[key*multiplier>>(shift&63)], uint32(key)*(longMultiplier&math.MaxUint32)
		source := *slot - check
		*slot = position + check
		if onlyHits {
			source = either(source, sources[i], position)
		}
		sources[i] = source
	}
}

// either returns the preferred source if it lies before position, or else the other.
func either(preferred, other, position uint32) uint32 {
	if preferred >= position {
		return other
	}
	return preferred
}

// swapUsual is swap for both tables, if they are the usual ones.
//
//go:noinline
func (p *Parser) swapUsual(n int) {
	short, long := (*[1 << UsualShortBits]uint32)(p.short.entries), (*[1 << UsualLongBits]uint32)(p.long.entries)
	text := p.text
	for i, position := range p.positions[:n] {
		key := seq.Load(text, int(position))
		s, hash := key*p.short.multiplier>>(64-UsualShortBits), key*p.long.multiplier
		l, check := hash>>(64-UsualLongBits), uint32(hash)
		other := short[s] - check
		short[s] = position + check
		source := long[l] - check
		long[l] = position + check
		p.sources[i] = either(source, other, position)
	}
}

// keepHits keeps those of the n positions whose sources can be right.
//
//go:noinline
func (w *work) keepHits(n int) int {
	var previous uint32
	var hits uint64
	for i, position := range w.positions[:n] {
		source := w.sources[i]
		w.positions[hits%chunkSize], w.sources[hits%chunkSize] = position, source
		offset := position - source
		if offset == previous {
			source = position
		}
		// The source must lie before the position, and leave reach bytes before it.
		hits += (uint64(source-reach) + reach - uint64(position)) >> 63
		previous = offset
	}
	return int(hits)
}

// one lets a condition be used without a branch.
func one(condition bool) uint32 {
	if condition {
		return 1
	}
	return 0
}
