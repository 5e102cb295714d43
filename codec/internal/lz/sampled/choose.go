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

	// lookback is how many candidates before it a candidate may follow.
	lookback = 4

	// Costs are rough: a literal takes 6 bits, a match 8 and those of its offset, and
	// one that repeats the last offset 4. The low byte is left for a link.
	literalCost   = 32 << 8
	matchCost     = 43 << 8
	offsetBitCost = 5 << 8
	repeatCost    = 21 << 8
)

// candidates are the matches found in a chunk, in order of their ends but for
// ties. The first stands for what came before the chunk, and one after the last
// for its end. Assembly relies on the layout.
type candidates struct {
	starts, ends, offsets [room]int32
	costs                 [room]int32

	// totals holds the cost of the cheapest chain that ends in each, plus how many
	// places earlier the one before it in that chain is.
	totals [room]int32
}

// measure turns hits into candidates that end by limit, and returns the index of
// the one that stands for the end.
func (p *Parser) measure(hits []hit, origin, lastOffset, limit int) int {
	c := &p.candidates
	c.ends[0], c.offsets[0] = int32(origin), int32(lastOffset)
	n, furthest := p.extend(hits, origin, limit)
	c.starts[n], c.offsets[n], c.costs[n] = int32(furthest), 0, 0
	return n
}

func (p *Parser) extendPortable(hits []hit, furthest, limit int) (n, _ int) {
	c, text, ties := &p.candidates, p.text, p.settings.Ties
	n = 1
	for _, h := range hits {
		position, offset := int(h.position), int(h.offset)
		if position+reach < furthest {
			continue // deep inside a match already found
		}
		at := seq.Slack + position
		end := position + seq.MatchLength(text, at-offset, at, limit-position)
		if end+ties > furthest {
			start := max(position-matchLengthBefore(text, at-offset, at), offset)
			c.starts[n], c.ends[n], c.offsets[n] = int32(start), int32(end), int32(offset)
			c.costs[n] = matchCost + offsetBitCost*int32(bits.Len32(h.offset)-1)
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
	totals, n := &p.candidates.totals, len(p.chain)
	for i := last - int(uint8(totals[last])); i > 0; i -= int(uint8(totals[i])) {
		n--
		p.chain[n] = uint32(i)
	}
	return p.chain[n:]
}

// linkPortable fills in the totals. A candidate that overlaps the one before it
// gives up its first bytes, which costs nothing.
func (p *Parser) linkPortable(last int) {
	c := &p.candidates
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
