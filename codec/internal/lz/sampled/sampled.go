// Package sampled is the parser of the fast levels.
//
// A classic LZ77 parser waits at every step: for a hash table, then for the
// match, and only then knows where to look next. This one takes a few kilobytes
// at a time through five passes, none of which branches on the data in the
// common case, so the processor overlaps their cache misses:
//
//  1. sample picks positions by their content, so that two copies of a string
//     are sampled alike;
//  2. probe looks each up in the hash tables and enters it there;
//  3. measure extends each hit both ways, and keeps those that reach further
//     than the ones before;
//  4. link finds, from each of these candidates, the cheapest chain to the end;
//  5. settle writes out the chain from the start, and tries the last offset in
//     its gaps.
//
// The portable form of each pass defines it; the assembly gives the same results.
package sampled

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/marks"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// Settings trade speed for size.
type Settings struct {
	// Neighbours thins out the sample. A position is taken if its byte is less than
	// the next, and no greater than those at these distances from it, -1 to 3.
	Neighbours [3]int
	Dense      bool // take every position instead

	ShortKey  uint // bytes hashed for the short table, 4 to 8
	ShortBits uint // log2 of its entries
	LongBits  uint // the same for the table of 8-byte keys; 0 for none

	// A candidate is kept if it would reach further than all before it, were it
	// Ties bytes longer: it may be cheaper. That makes for more candidates, and
	// needs more Lookahead.
	Ties int

	// Lookahead is how many places apart two candidates may be and still follow
	// each other in the chain: 4, 8 or 16.
	Lookahead int
}

// Margin is how far past a match the passes may read. No match is found that
// near the end of the text. Comparing a hit reads the furthest. Sampling reads to
// the end of a word of the bitmap and then the neighbours, 63 + 3 bytes; hashing
// reads a vector of keys, 64.
const Margin = reach + secondReach

const (
	chunkSize = 4 << 10

	// room holds a chunk's positions and what listing them spoils. The sixteen more
	// hold the candidates for the chunk's start and end after a padded group, and keep
	// the arrays out of step in the cache.
	room = chunkSize + marks.Spare + 16
)

// Parser parses the blocks of one window in order.
type Parser struct {
	work // first, so that its arrays start on cache lines if the Parser does

	settings Settings
	short    table
	long     table
	text     []byte
	bitmap   [chunkSize / marks.Span]uint64
}

// work holds what the passes hand on.
type work struct {
	// positions are those sampled, and then those that had a hit: a key that was
	// probably seen before, at the place in sources.
	positions, sources [room]uint32

	// The candidates are in order of their ends, but for ties. The first stands
	// for what came before the chunk, and one after the last for its end.
	starts, ends, offsets, costs [room]int32

	// totals holds the cost of the cheapest chain after each candidate, plus a link
	// to the next in that chain. Earlier passes borrow it, and spare,
	// which follows it so that the two can serve as one.
	totals [room]int32
	spare  [room]uint32
}

// Reset starts a window of the given size.
func (p *Parser) Reset(s Settings, size int) {
	p.settings = s
	// A small window gets small tables, which are quick to clear.
	enough := uint(max(bits.Len(uint(size)), 8))
	p.short.reset(min(s.ShortBits, enough), uint64(shortMultiplier)<<(64-8*s.ShortKey))
	p.long.reset(min(s.LongBits, enough), longMultiplier)
}

// Parse fills list with the block text[start:end].
func (p *Parser) Parse(list *seq.List, text []byte, start, end int) {
	p.text = text
	list.Reset()
	done, sparse := start, false // all before done is in the list
	stop := min(end, len(text)-Margin)
	// Matches grow backwards by up to reach, so no key is taken before that.
	for first := max(start, reach); first+seq.MinMatch < stop; {
		n := min(chunkSize, stop-seq.MinMatch-first)
		limit := min(stop, first+seq.MaxMatch-reach)
		before := list.Count

		if hits := p.probe(p.sample(first, n, sparse)); hits > 0 {
			done = p.choose(list, hits, first, done, limit)
		}

		// Where next to nothing matches, look at fewer positions until something does.
		sparse = list.Count-before < 2 && done < first+n/2
		first = max(first+n, done-reach)
	}
	list.AddLiterals(text[done:end])
	p.text = nil
}

// choose takes the hits of the chunk at first through the last three passes. The list
// is complete up to done, and choose returns how far it is complete afterwards.
func (p *Parser) choose(list *seq.List, hits, first, done, limit int) int {
	last := p.measure(hits, max(done, first-reach), list.LastOffset(), limit)
	p.link(last)
	return p.settle(list, last, done, limit)
}
