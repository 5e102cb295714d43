package sampled

import (
	"math"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

const (
	// reach is how far a hit is compared each way at one go, and the most that it
	// grows backwards.
	reach = 32

	// Costs are rough: a literal takes 6 bits, a match 8 and those of its offset, and
	// one that repeats the last offset 4. The low byte is left for a link.
	literalCost   = 32 << 8
	matchCost     = 43 << 8
	offsetBitCost = 5 << 8
	repeatCost    = 21 << 8
)

// measure turns hits into candidates that end by limit, and returns the index of
// the one that stands for the end.
func (p *Parser) measure(hits, origin, lastOffset, limit int) int {
	p.ends[0], p.offsets[0] = int32(origin), int32(lastOffset)
	n, furthest := p.extend(hits, origin, limit)
	p.starts[n], p.offsets[n], p.costs[n] = int32(furthest), 0, 0
	return n
}

// extendPortable takes three loops, so that the first, which waits for memory,
// has no branch on the data.
func (p *Parser) extendPortable(hits, furthest, limit int) (n, _ int) {
	text, ties := p.text, p.settings.Ties
	positions, sources, lengths := p.positions[:hits], p.sources[:hits], p.totals[:hits] // free until link
	compareAll(lengths, positions, sources, text)

	starts, ends, offsets := p.starts[1:][:hits], p.ends[1:][:hits], p.offsets[1:][:hits]
	for i, at := range positions {
		position, source := int(at), int(sources[i])
		end := position + int(lengths[i])
		// One that lies deep inside a match already found is not followed further.
		if one(lengths[i] == reach)&one(end >= furthest) != 0 {
			end += seq.MatchLength(text, source+reach, end, limit-end)
		}
		end = min(end, limit)
		starts[n], ends[n], offsets[n] = int32(position), int32(end), int32(position-source)
		n += int(one(end+ties > furthest))
		furthest = max(furthest, end)
	}

	costs := p.costs[1:][:n]
	for i, offset := range offsets[:n] {
		starts[i] -= int32(matchLengthBefore(text, int(starts[i]-offset), int(starts[i])))
		costs[i] = matchCost + offsetBitCost*int32(bits.Len32(uint32(offset)|1)-1)
	}
	return n + 1, furthest
}

// compareAll counts the equal bytes at each position and its source, up to reach.
//
//go:noinline
func compareAll(lengths []int32, positions, sources []uint32, text []byte) {
	lengths, sources = lengths[:len(positions)], sources[:len(positions)]
	for i, position := range positions {
		at, from := int(position), int(sources[i])
		a, b := text[at:at+reach:at+reach], text[from:from+reach:from+reach]
		differing, equal := seq.Load(a, 24)^seq.Load(b, 24), 24
		if d := seq.Load(a, 16) ^ seq.Load(b, 16); d != 0 {
			differing, equal = d, 16
		}
		if d := seq.Load(a, 8) ^ seq.Load(b, 8); d != 0 {
			differing, equal = d, 8
		}
		if d := seq.Load(a, 0) ^ seq.Load(b, 0); d != 0 {
			differing, equal = d, 0
		}
		lengths[i] = int32(equal + bits.TrailingZeros64(differing)>>3)
	}
}

func matchLengthBefore(text []byte, a, b int) int {
	for n := 0; n < reach; n += 8 {
		if differing := seq.Load(text, a-n-8) ^ seq.Load(text, b-n-8); differing != 0 {
			return n + bits.LeadingZeros64(differing)/8
		}
	}
	return reach
}

// choose returns the cheapest chain up to the candidate at last, in order.
func (p *Parser) choose(last int) []uint32 {
	p.link(last)
	totals, n := &p.totals, len(p.chain)
	for i := last - int(uint8(totals[last])); i > 0; i -= int(uint8(totals[i])) {
		n--
		p.chain[n] = uint32(i)
	}
	return p.chain[n:]
}

// linkPortable fills in the totals. A candidate that overlaps the one before it
// gives up its first bytes, which costs nothing.
func (p *Parser) linkPortable(last int) {
	c, lookback := &p.work, p.settings.Lookback
	c.totals[0] = 0
	for i := 1; i <= last; i++ {
		start, offset, cost := c.starts[i], c.offsets[i], c.costs[i]
		after := func(j int) int32 {
			step := cost
			if c.offsets[j] == offset {
				step = repeatCost
			}
			return c.totals[j]&^0xFF + max(0, start-c.ends[j])*literalCost + step + int32(i-j)
		}
		best, j := int32(math.MaxInt32), i
		if i >= 4 && i < room { // every level looks back this far; the bound spares checks
			best, j = min(after(i-4), after(i-3), after(i-2), after(i-1)), i-4
		}
		for ; j > max(0, i-lookback); j-- {
			best = min(best, after(j-1))
		}
		c.totals[i] = best
	}
}
