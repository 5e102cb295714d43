package sampled

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/marks"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// settlePortable adds the chain to list, which is complete up to done, and
// returns how far it is complete then.
//
// Sampling misses most short matches. The ones worth having repeat the last
// offset, so that is tried on each gap, after the byte that stopped the last match.
func (p *Parser) settlePortable(list *seq.List, chain []uint32, done, limit int) int {
	c, text := &p.work, p.text
	for len(chain) > 0 {
		i := chain[0]
		start, end, offset := max(int(c.starts[i]), done), int(c.ends[i]), int(c.offsets[i])
		if end-start < seq.MinMatch {
			chain = chain[1:]
			continue
		}
		spent := true
		last := list.LastOffset()
		from := done + 1 + findRepeat(text, done+1, last, start-done-1)
		if from+seq.MinMatch <= start || from <= start && offset != last {
			to := from + seq.MatchLength(text, from-last, from, min(limit-from, seq.MaxMatch))
			if to >= end {
				start, end, offset = from, to, last // it does the candidate's work
			} else if start-from >= seq.MinMatch {
				start, end, offset, spent = from, min(to, start), last, false
			}
		}
		list.Add(text[done:start], end-start, offset)
		if done = end; spent {
			chain = chain[1:]
		}
	}
	return done
}

// findRepeat returns the first distance from at where three bytes match at the
// given offset, all within reach. If there is none up to gap, it returns more
// than gap.
func findRepeat(text []byte, at, offset, gap int) int {
	if gap+seq.MinMatch <= 8 {
		differing := seq.Load(text, at) ^ seq.Load(text, at-offset)
		// The two last bytes start no triple, and stand for none.
		triples := marks.IsZero(differing|differing>>8|differing>>16)&(marks.Ones*0x80) | 0x80<<48
		return bits.TrailingZeros64(triples) / 8
	}
	var equal uint64
	for n := 0; n < min(gap+seq.MinMatch, reach); n += 8 {
		equal |= marks.Gather(marks.IsZero(seq.Load(text, at+n)^seq.Load(text, at+n-offset))) << (n & 63)
	}
	if triples := equal & (equal >> 1) & (equal >> 2); triples != 0 {
		return bits.TrailingZeros64(triples)
	}
	return gap + 1
}
