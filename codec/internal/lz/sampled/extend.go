package sampled

import (
	"encoding/binary"
	"math/bits"
)

const (
	// reach is how far a hit is compared each way at one go, and the most that it
	// grows backwards.
	reach = 32

	// secondReach is how much further a kernel may compare before it minds the limit.
	secondReach = 64
)

// measure turns hits into candidates that end by limit, and returns the index of
// the one that stands for the end.
func (p *Parser) measure(hits, origin, lastOffset, limit int) int {
	p.ends[0], p.offsets[0] = int32(origin), int32(lastOffset)
	n, furthest := p.extend(hits, origin, limit)
	p.starts[n], p.offsets[n], p.costs[n] = int32(furthest), 0, 0
	return n
}

// extendPortable makes candidates, from index 1 on, of the hits that reach further
// than furthest and all before them. It returns the index after the last, and how
// far they reach. Each step has a loop of its own, short enough to stay in registers.
func (p *Parser) extendPortable(hits, furthest, limit int) (n, _ int) {
	p.fetchDistant(hits)
	p.followLong(p.compareAhead(hits), furthest, limit)
	n, furthest = p.keepFurthest(hits, int32(furthest), int32(limit), int32(p.settings.Ties))
	p.compareBack(n)
	return n, furthest
}

// compareAhead puts in totals where each hit ends, up to reach. It lists in spare
// the hits that match that far, and counts them. This is the loop that waits for
// memory, so it has no branch on the data.
//
//go:noinline
func (p *Parser) compareAhead(hits int) (long uint) {
	text := p.text
	for i, position := range p.positions[:hits] {
		at, from := int(position), int(p.sources[i])
		a, b := (*block)(text[at:at+reach]), (*block)(text[from:from+reach])
		length := equalBytes(word(a, 0)^word(b, 0), word(a, 8)^word(b, 8), word(a, 16)^word(b, 16), word(a, 24)^word(b, 24))
		p.totals[i] = int32(at + length)
		p.spare[long%chunkSize] = uint32(i)
		long += uint(length) / reach
	}
	return long
}

type block = [reach]byte

// equalBytes counts the zero bytes that the differences of two blocks start with. It
// would be too large to inline if it did the loads too.
func equalBytes(first, second, third, differing uint64) int {
	equal := 24
	if third != 0 {
		differing, equal = third, 16
	}
	if second != 0 {
		differing, equal = second, 8
	}
	if first != 0 {
		differing, equal = first, 0
	}
	return equal + bits.TrailingZeros64(differing)>>3
}

func word(b *block, at int) uint64 { return binary.LittleEndian.Uint64(b[at:]) }

// followLong finds the ends of the long hits, but for those that lie deep inside
// a match already found. It may pass limit by less than reach.
//
//go:noinline
func (p *Parser) followLong(long uint, furthest, limit int) {
	text := p.text
	for _, i := range p.spare[:long] {
		i %= chunkSize
		end, offset := int(p.totals[i]), int(p.positions[i]-p.sources[i])
		if end < furthest {
			continue
		}
		for length := reach; length == reach && end < limit; end += length {
			a, b := (*block)(text[end:end+reach]), (*block)(text[end-offset:end-offset+reach])
			length = equalBytes(word(a, 0)^word(b, 0), word(a, 8)^word(b, 8), word(a, 16)^word(b, 16), word(a, 24)^word(b, 24))
		}
		p.totals[i], furthest = int32(end), end
	}
}

//go:noinline
func (w *work) keepFurthest(hits int, furthest, limit, ties int32) (n, _ int) {
	var kept uint32
	for i, position := range w.positions[:hits] {
		end, k := min(w.totals[i], limit), 1+uint(kept%chunkSize)
		w.starts[k], w.ends[k], w.offsets[k] = int32(position), end, int32(position-w.sources[i])
		kept += uint32(furthest-ties-end) >> 31
		furthest = max(furthest, end)
	}
	return int(kept) + 1, int(furthest)
}

// compareBack grows the candidates before index n backwards, and prices them.
//
//go:noinline
func (p *Parser) compareBack(n int) {
	text := p.text
	for i := range p.offsets[1:n] {
		offset := uint32(p.offsets[i+1])
		at := uint32(p.starts[i+1]) - reach
		from := at - offset
		a, b := (*block)(text[at:int(at)+reach]), (*block)(text[from:int(from)+reach])
		differing, equal := word(a, 16)^word(b, 16), 8
		if d := word(a, 24) ^ word(b, 24); d != 0 {
			differing, equal = d, 0
		}
		if differing == 0 { // seldom
			differing, equal = word(a, 0)^word(b, 0), 24
			if d := word(a, 8) ^ word(b, 8); d != 0 {
				differing, equal = d, 16
			}
		}
		p.starts[i+1] -= int32(equal + bits.LeadingZeros64(differing)>>3)
		p.costs[i+1] = matchCost - offsetBitCost + offsetBitCost*int32(bits.Len64(uint64(offset)))
	}
}

// fetchDistant reads around the sources that are too far back to be in a near cache.
// Plain Go cannot prefetch, but in so short a loop many of the misses overlap. The
// result only keeps the compiler from dropping the loads.
//
//go:noinline
func (p *Parser) fetchDistant(hits int) (sum byte) {
	const cached = 128 << 10
	text, near, distant := p.text, p.positions[0]-cached, uint32(0)
	for _, source := range p.sources[:hits] {
		p.spare[distant%chunkSize] = source
		distant += (source - near) >> 31
	}
	for _, source := range p.spare[:distant] {
		sum += text[source-8] + text[source+reach-1]
	}
	return sum
}
