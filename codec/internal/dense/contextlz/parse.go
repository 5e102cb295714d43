package contextlz

import (
	"math"
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// sequence is a run of literals and the match after it, if its length is not 0.
type sequence struct {
	run, length, offset int32
}

// unreached is more than the price of any part, and fits in a node.
const unreached = math.MaxInt32 / 2

// A parse tries the matches at a position only if the next one is dearer to reach by
// more than its skip, since the next has much the same matches.
const (
	draftSkip = 4 * entropy.Bit
	finalSkip = entropy.Bit / 2
)

// literalMargin is how much dearer than the other a path to a position may be, and
// still be followed by a literal.
const literalMargin = 8 * entropy.Bit

// olderOffsetsRun is the most literals after which recent offsets but the latest are tried.
const olderOffsetsRun = 3

// enough is the length at which a match is taken without trying others inside it.
const enough = 192

// node is the cheapest known path that ends with a match at some position. From the
// top it has the path's price, the match's length up to enough, and its offset. So
// keeping the cheaper of two paths needs no branch.
type node uint64

const priceShift = offsetBits + 8

func newNode(price int32, length int, offset int32) node {
	return node(price)<<priceShift | node(length)<<offsetBits | node(offset)
}

func (n node) price() int32  { return int32(n >> priceShift) }
func (n node) length() int   { return int(uint8(n >> offsetBits)) }
func (n node) offset() int32 { return int32(n & offsetMask) }

// goesOnTo reports whether next ends the same match as n, one byte later.
func (n node) goesOnTo(next node) bool { return (next-n)%(1<<priceShift) == 1<<offsetBits }

// parser finds the cheapest steps through one part.
//
// Two paths to each position are kept, one that ends with a match and one that
// ends with literals, since the dearer may still be the better start.
type parser struct {
	text  []byte
	part  *Part
	skip  int32
	model *model

	// By position in the part.
	nodes     []node
	runs      []int32   // the literals before the matches that were offered from there
	starts    []int32   // of a match of enough bytes or more that ends there
	histories []history // after the node's match; set once a match is offered after it
	worked    int       // where a history was last set
}

func (p *parser) start(text []byte, part *Part, skip int32) {
	p.text, p.part, p.skip = text, part, skip
	n := part.End - part.Start + 1
	p.nodes = slices.Grow(p.nodes[:0], n)[:n]
	p.runs = slices.Grow(p.runs[:0], n)[:n]
	p.starts = slices.Grow(p.starts[:0], n)[:n]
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
	for end := last - int(run); end > first; {
		start := p.matchStart(end)
		dst = append(dst, sequence{p.runs[start], int32(end - start), p.nodes[end].offset()})
		end = start - int(p.runs[start])
	}
	slices.Reverse(dst[known:])
	return dst
}

// matchStart returns where the match of the node at end starts.
func (p *parser) matchStart(end int) int {
	if length := p.nodes[end].length(); length < enough {
		return end - length
	}
	return int(p.starts[end])
}

// search fills in the cheapest paths, and returns how many literals end the best.
// It prices the first steps as if they followed a match.
func (p *parser) search(first, last int, s state, spans []span) (endsWithRun int32) {
	text, origin, start := p.text, p.part.Origin, p.part.Start
	nodes := p.nodes[:last+1]
	for i := first; i <= last; i++ {
		nodes[i] = newNode(unreached, 0, 0)
	}
	nodes[first], p.histories[first] = newNode(0, 0, s.recent[0]), s.recent
	p.model, p.worked = spans[0].model, first

	// The cheapest path here that ends with literals: its price, how many, and the offset before them.
	inRun, run, runOffset := int32(unreached), int32(0), int32(0)
	for i := first; i < last; i++ {
		here, next := nodes[i], nodes[i+1]
		inMatch, worth := here.price(), next.price()-p.skip
		goesOn := here.goesOnTo(next) // then a literal after the match is of no use
		tryRun := inRun < min(inMatch+literalMargin, unreached)
		tryMatch := inMatch < min(inRun+literalMargin, unreached) && (!goesOn || inMatch < worth)
		if !tryRun && !tryMatch {
			inRun = unreached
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
			// Deep in a run, there is mostly nothing to offer.
			mayMatch := run <= olderOffsetsRun || p.part.choices[i].any() || uint8(f>>factMatched) == text[at]
			if inRun < worth && inRun <= inMatch && mayMatch {
				longest = p.offer(i, last, inRun, run, prices)
			}
		}
		if tryMatch {
			f := factsAt(text, origin, at, here.offset(), 0)
			prices := m.mainPrices(afterMatch, f)
			if !goesOn {
				byMatch = inMatch + int32(prices[text[at]-m.rules[afterMatch].baseOf(f)])
			}
			if inMatch < min(worth, inRun) {
				longest = p.offer(i, last, inMatch, 0, prices)
			}
		}
		if longest >= enough {
			// Little is to be gained inside a long match, and it would take long.
			i += longest - 1
			inRun = unreached
			continue
		}
		run++
		if byMatch <= byRun {
			run = 1
		}
		if byMatch <= byRun {
			runOffset = here.offset()
		}
		inRun = min(byMatch, byRun)
	}
	if nodes[last].price() <= inRun {
		return 0
	}
	return run
}
