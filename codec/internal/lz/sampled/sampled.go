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
//  4. choose finds the cheapest chain through these candidates;
//  5. settle writes that chain out, and tries the last offset in its gaps.
//
// Every pass has a portable form, which defines it, and one in assembly.
package sampled

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/marks"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// Settings trade speed for size.
type Settings struct {
	// Rivals thins out the sample. A position is taken if its byte is less than
	// the next, and no greater than those at these distances from it.
	Rivals [3]int
	Dense  bool // take every position instead

	ShortKey  uint // bytes hashed for the short table, 4 to 8
	ShortBits uint // log2 of its entries
	LongBits  uint // the same for the table of 8-byte keys; 0 for none

	// Ties keeps a candidate that reaches as far as an earlier one, less this many
	// bytes plus one: it may be cheaper.
	Ties int
}

const (
	chunkSize = 4 << 10

	// room holds a chunk's positions or candidates, and what the passes put after them.
	room = chunkSize + marks.Spare + 16
)

// Parser parses the blocks of one window in order.
type Parser struct {
	settings Settings
	short    table
	long     table

	// text is the window with seq.Slack bytes before it, and as many after the
	// block in hand. The passes index it by a position plus seq.Slack.
	text []byte

	bitmap     [chunkSize / marks.Span]uint64
	positions  [room]uint32
	hits       [room]hit
	candidates candidates
	chain      [room]uint32
}

// Reset starts a window of the given size.
func (p *Parser) Reset(s Settings, size int) {
	p.settings = s
	// A small window gets small tables, which are quick to clear.
	enough := uint(max(bits.Len(uint(size)), 8))
	p.short.reset(min(s.ShortBits, enough), s.ShortKey)
	p.long.reset(min(s.LongBits, enough), 8)
}

// Parse fills list with the block from start to end. text is laid out as
// described on Parser.
func (p *Parser) Parse(list *seq.List, text []byte, start, end int) {
	p.text = text
	list.Reset()
	done, barren := start, false // all before done is in the list
	for first := start; first+seq.MinMatch < end; {
		n := min(chunkSize, end-seq.MinMatch-first)
		// Matches grow backwards too, by at most reach.
		limit := min(end, first+seq.MaxMatch-2*reach)
		before := list.Count

		hits := p.probe(p.sample(first, n, barren))
		if len(hits) > 0 {
			count := p.measure(hits, max(done, first-reach), list.LastOffset(), limit)
			done = p.settle(list, p.choose(count), done, limit)
		}

		// Where next to nothing matches, look at fewer positions until something does.
		barren = list.Count-before < 2 && done < first+n/2
		first = max(first+n, done-reach)
	}
	list.AddLiterals(text[seq.Slack+done : seq.Slack+end])
	p.text = nil
}
