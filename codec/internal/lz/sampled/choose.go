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

func (p *Parser) extendPortable(hits, furthest, limit int) (n, _ int) {
	text, ties := p.text, p.settings.Ties
	n = 1
	for i, at := range p.positions[:hits] {
		position, source := int(at), int(p.sources[i])
		most := limit - position
		if position+reach < furthest {
			most = reach // deep inside a match already found
		}
		end := position + seq.MatchLength(text, source, position, most)
		if end+ties > furthest {
			offset := position - source
			p.starts[n] = int32(position - matchLengthBefore(text, source, position))
			p.ends[n], p.offsets[n] = int32(end), int32(offset)
			p.costs[n] = matchCost + offsetBitCost*int32(bits.Len(uint(offset))-1)
			n++
		}
		furthest = max(furthest, end)
	}
	return n, furthest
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
		best := int32(math.MaxInt32)
		for j := max(0, i-lookback); j < i; j++ {
			step := cost ^ (cost^repeatCost)&-int32(one(c.offsets[j] == offset))
			best = min(best, c.totals[j]&^0xFF+max(0, start-c.ends[j])*literalCost+step+int32(i-j))
		}
		c.totals[i] = best
	}
}
