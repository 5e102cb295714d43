package contextlz

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// sequence is a run of literals and the match after it, if its length is not 0.
type sequence struct {
	run, length, offset int32
}

const unreached = math.MaxInt32 / 2

// A parse has a skip: how much dearer the next position must be for matches from
// this one to be tried. The next has much the same matches.
const (
	draftSkip = 2 * entropy.Bit
	finalSkip = entropy.Bit / 4
)

// literalMargin is how much dearer than the other a way to a position may be, and
// still be followed by a literal.
const literalMargin = 8 * entropy.Bit

// parser finds the cheapest steps through one part.
//
// Two ways to each position are kept, one that ends with a match and one that
// ends with literals, since the dearer may still be the better start.
type parser struct {
	text  []byte
	part  *Part
	skip  int32
	model *model
	next  int // the first of the part's candidates that is not yet passed

	// By position in the part, the cheapest known path that ends there with a match.
	totals    []int32
	steps     []sequence
	histories []history // set once a match is offered from there
	worked    int       // where one was last set
}

func (p *parser) start(text []byte, part *Part, skip int32) {
	p.text, p.part, p.skip, p.next = text, part, skip, 0
	n := part.End - part.Start + 1
	p.totals = slices.Grow(p.totals[:0], n)[:n]
	p.steps = slices.Grow(p.steps[:0], n)[:n]
	p.histories = slices.Grow(p.histories[:0], n)[:n]
}

// span is a stretch of a part that is priced by one model.
type span struct {
	end   int // in the part
	model *model
}

// parse appends the sequences from first, where the call before stopped, to the
// end of the last span.
func (p *parser) parse(dst []sequence, first int, s state, spans []span) []sequence {
	last := spans[len(spans)-1].end
	run := p.search(first, last, s, spans)
	known := len(dst)
	if run > 0 {
		dst = append(dst, sequence{run: run})
	}
	for i := last - int(run); i > first; i -= int(p.steps[i].length + p.steps[i].run) {
		dst = append(dst, p.steps[i])
	}
	slices.Reverse(dst[known:])
	return dst
}

// search fills in the cheapest paths, and returns how many literals end the best.
// It prices the first steps as if they followed a match.
func (p *parser) search(first, last int, s state, spans []span) (endsWithRun int32) {
	text, origin, start := p.text, p.part.Origin, p.part.Start
	totals, steps, counts := p.totals[:last+1], p.steps[:last+1], p.part.candidates.counts
	for i := first; i <= last; i++ {
		totals[i] = unreached
	}
	totals[first], steps[first], p.histories[first] = 0, sequence{offset: s.recent[0]}, s.recent
	p.model, p.worked = spans[0].model, first
	inRun, run, runOffset := int32(unreached), int32(0), int32(0) // the cheapest way here that ends with literals
	for i := first; i < last; i++ {
		here, next := totals[i], totals[i+1]
		worth := next - p.skip
		// A literal is no use where the match goes on.
		goesOn := next < unreached && steps[i+1].offset == steps[i].offset && steps[i+1].length == steps[i].length+1
		tryRun := inRun < min(here+literalMargin, unreached)
		tryMatch := here < min(inRun+literalMargin, unreached) && (!goesOn || here < worth)
		if !tryRun && !tryMatch {
			inRun = unreached
			p.next += int(counts[i])
			continue
		}
		for i >= spans[0].end {
			spans = spans[1:]
			p.model = spans[0].model
		}
		at, m := start+i, p.model
		longest, byRun, byMatch := 0, int32(unreached), int32(unreached)
		if tryRun {
			f := factsAt(text, origin, at, runOffset, run)
			prices := m.mainPrices(afterLiteral, f)
			byRun = inRun + int32(prices[text[at]-m.rules[afterLiteral].baseOf(f)])
			if inRun < worth && inRun <= here {
				longest = p.offer(i, last, inRun, run, prices)
			}
		}
		if tryMatch {
			f := factsAt(text, origin, at, steps[i].offset, 0)
			prices := m.mainPrices(afterMatch, f)
			if !goesOn {
				byMatch = here + int32(prices[text[at]-m.rules[afterMatch].baseOf(f)])
			}
			if here < min(worth, inRun) {
				longest = max(longest, p.offer(i, last, here, 0, prices))
			}
		}
		p.next += int(counts[i])
		switch {
		case longest >= enough:
			// Little is to be gained inside a long match, and it would take long.
			for _, n := range counts[i+1 : i+longest] {
				p.next += int(n)
			}
			i += longest - 1
			inRun = unreached
		case byMatch <= byRun:
			inRun, run, runOffset = byMatch, 1, steps[i].offset
		default:
			inRun = byRun
			run++
		}
	}
	if totals[last] <= inRun {
		return 0
	}
	return run
}

// historyAt works out the history after the cheapest match that ends at i. That
// match was offered from a place whose history is known.
func (p *parser) historyAt(i int) *history {
	h := &p.histories[i]
	if last := p.steps[i]; last.length > 0 && i != p.worked {
		p.worked = i
		*h = p.histories[i-int(last.length+last.run)]
		h.use(last.offset)
	}
	return h
}

// offer tries every match at i, which was reached for the given price and ends a
// run of literals. It returns the length of the longest.
func (p *parser) offer(i, last int, price, run int32, prices *mainPrices) int {
	text, at, limit := p.text, p.part.Start+i, min(last-i, maxLength)
	recent, here := p.historyAt(i-int(run)), seq.Load(text, at)
	covered := 1 // lengths up to this have had a cheaper offset
	if from := at - int(recent[0]); from >= 0 && text[from] == uint8(here) {
		covered = seq.MatchLength(text, from, at, limit)
		p.relax(i, 1, price, (*lengthPrices)(prices[firstRepeat:]), &free, sequence{run, int32(covered), recent[0]})
	}
	lengths := (*lengthPrices)(prices[firstMatch:])

	// Other recent offsets seldom match, so all are ruled out together.
	ages := uint64(0)
	for _, offset := range recent[1:] {
		from := max(0, at-int(offset))
		differing := uint64(binary.LittleEndian.Uint16(text[from:from+2]) ^ uint16(here))
		ages = ages>>1 | (differing-1)&(1<<63)
	}
	for ages >>= 64 - recentOffsets; ages != 0; ages &= ages - 1 {
		age := bits.TrailingZeros64(ages)
		if int(recent[age]) > at {
			continue
		}
		if length := seq.MatchLength(text, at-int(recent[age]), at, limit); length > covered {
			p.relax(i, covered+1, price, lengths, &p.model.offsetPrices[age-1], sequence{run, int32(length), recent[age]})
			covered = length
		}
	}
	c := &p.part.candidates
	offsets := c.offsets[p.next:][:c.counts[i]]
	for k, listed := range c.lengths[p.next:][:len(offsets)] {
		length, offset := min(int(listed), limit), offsets[k]
		if length <= covered {
			continue
		}
		if length == enough {
			length = seq.MatchLength(text, at-int(offset), at, limit)
		}
		class, _, _ := entropy.Class(offset - 1)
		low := int32(p.model.lowPrices[class][(offset-1)%lowSymbols])
		p.relax(i, covered+1, price+low, lengths, &p.model.offsetPrices[firstNew+class], sequence{run, int32(length), int32(offset)})
		covered = length
	}
	return covered
}

type lengthPrices [lengthClasses]uint16

// free is the price of the latest offset.
var free offsetPrices

// relax offers a match at i in each length from shortest to its own.
func (p *parser) relax(i, shortest int, price int32, lengths *lengthPrices, offset *offsetPrices, s sequence) {
	if s.length >= enough {
		shortest = int(s.length)
	}
	totals := p.totals[i : i+int(s.length)+1]
	steps := p.steps[i:][:len(totals)]
	length := shortest
	for ; length < min(len(totals), offsetContexts); length++ {
		class := uint(length-1) % offsetContexts
		if total := price + int32(lengths[class]) + int32(offset[class]); total < totals[length] {
			totals[length], steps[length] = total, sequence{s.run, int32(length), s.offset}
		}
	}
	price += int32(offset[offsetContexts-1])
	for ; length < len(totals); length++ {
		class, _, _ := entropy.Class(uint32(length - 1))
		if total := price + int32(lengths[uint(class)%lengthClasses]); total < totals[length] {
			totals[length], steps[length] = total, sequence{s.run, int32(length), s.offset}
		}
	}
}
