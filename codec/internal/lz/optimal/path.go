package optimal

import (
	"math"
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

const unreached = math.MaxInt32 / 2

// history is the latest offsets, the newest first.
type history [seq.History]int32

// step is the last sequence of a path.
type step struct {
	offset, length, run int32
}

// search finds the cheapest path through the block's bytes from first to last,
// counted from the start of the stretch that Plan was given.
//
// Two paths to each position are kept, one that ends with a match and one that
// ends with literals, since the dearer may still be the better start.
func (p *Parser) search(first, last int, skip int32) (endsWithRun int32) {
	text, prices, s := p.text[p.base:][:last], &p.prices, p.settings
	totals := p.totals[:last+1]
	for i := first; i <= last; i++ {
		totals[i] = unreached
	}
	totals[first], p.steps[first] = prices.run(0), step{}
	margin, firstLiteral := s.Margin*bit, prices.run(1)-prices.run(0)
	inRun, run := int32(unreached), int32(0) // the cheapest path here that ends with literals
	for i := first; i < last; i++ {
		afterMatch, worth := totals[i], totals[i+1]-skip*(bit/4)
		if min(afterMatch, inRun) < worth {
			longest := 0
			if afterMatch < min(worth, inRun+margin) {
				longest = p.offer(i, last, afterMatch, 0)
			}
			if inRun < worth && inRun <= afterMatch+margin {
				longest = max(longest, p.offer(i, last, inRun, run))
			}
			if longest >= s.Enough {
				// Little is to be gained inside a long match, and it would take long.
				i += longest - 1
				inRun = unreached
				continue
			}
		}
		inRun += prices.run(run+1) - prices.run(run)
		run++
		if afterMatch+firstLiteral <= inRun {
			run = 1
		}
		inRun = min(inRun, afterMatch+firstLiteral) + prices.literals[text[i]]
	}
	// No token follows the last run.
	if totals[last]-prices.run(0) <= inRun-prices.run(run) {
		return 0
	}
	return run
}

// historyAt works out the history after the cheapest match that ends at i. That
// match was offered from a place whose history is known.
func (p *Parser) historyAt(i int) *history {
	h, last := &p.histories[i], p.steps[i]
	if last.length == 0 {
		*h = history{1, 1, 1, 1, 1, 1, 1, 1}
	} else {
		b := &p.histories[i-int(last.length+last.run)]
		*h = history{last.offset, b[0], b[1], b[2], b[3], b[4], b[5], b[6]}
	}
	return h
}

// offer tries every match at i, which was reached for the given price and ends a
// run of literals. It returns the length of the longest.
func (p *Parser) offer(i, last int, price, run int32) int {
	limit := min(last-i, seq.MaxMatch)
	if limit < seq.MinMatch {
		return 0
	}
	text, at, prices := p.text, p.base+i, &p.prices
	lengths := &prices.lengths[seq.RunClass(uint32(run))]
	price += prices.run(0)
	covered := seq.MinMatch - 1 // lengths up to this have had a cheaper offset

	// Repeats are rare, so all are ruled out together.
	recent, key, ages := p.historyAt(i-int(run)), seq.Load(text, at), uint64(0)
	for _, offset := range recent {
		differing := (seq.Load(text, max(0, at-int(offset))) ^ key) & (1<<(8*seq.MinMatch) - 1)
		ages = ages>>1 | (differing-1)&(1<<63)
	}
	for ages >>= 64 - seq.History; ages != 0 && at > 0; ages &= ages - 1 {
		age := bits.TrailingZeros64(ages)
		if length := seq.MatchLength(text, at-int(recent[age]), at, limit); length > covered {
			p.relax(i, covered+1, price+prices.offsets[age], lengths, step{recent[age], int32(length), run})
			covered = length
		}
	}
	for _, m := range p.matches.at(text, i) {
		if length := min(int(m.length), limit); length > covered {
			p.relax(i, covered+1, price+prices.newOffset(m.offset), lengths, step{m.offset, int32(length), run})
			covered = length
		}
	}
	return covered
}

// relax offers a match at i in each length from shortest to its own.
func (p *Parser) relax(i, shortest int, price int32, lengths *[seq.LengthClasses]int32, s step) {
	if int(s.length) >= p.settings.Enough {
		shortest = int(s.length)
	}
	totals := p.totals[i : i+int(s.length)+1]
	steps := p.steps[i:][:len(totals)]
	for length := shortest; length < len(totals); length++ {
		if total := price + lengths[seq.LengthClass(uint32(length))]; total < totals[length] {
			totals[length], steps[length] = total, step{s.offset, int32(length), s.run}
		}
	}
}

// trace fills list with the cheapest path from first to last.
func (p *Parser) trace(list *seq.List, first, last int, skip int32) {
	end := last - int(p.search(first, last, skip))
	p.path = p.path[:0]
	for i := end; i > first; i -= int(p.steps[i].length + p.steps[i].run) {
		p.path = append(p.path, int32(i))
	}
	text := p.text[p.base:]
	list.Reset()
	for _, i := range slices.Backward(p.path) {
		s := p.steps[i]
		list.Add(text[i-s.length-s.run:i-s.length], int(s.length), int(s.offset))
	}
	list.AddLiterals(text[end:last])
}
