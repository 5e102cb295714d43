package sampled

import "math"

// Costs are rough, and counted so that a literal's is a power of two. With a
// literal at 6 bits, costUnit is 3/16 of a bit. The byte below it holds a link.
const (
	costUnit      = 1 << 8
	literalCost   = 32 * costUnit // 6 bits
	matchCost     = 43 * costUnit // 8 bits, for the token and the offset's symbol
	offsetBitCost = 5 * costUnit  // about 1 bit, for each of the offset's extra bits
	repeatCost    = 21 * costUnit // 4 bits, for all of a match at the last offset
)

// link encodes how many places later the next candidate is. It is complemented, so
// that of two chains with the same cost the one that passes over more is the less.
func link(distance int) int32 { return int32(^uint8(distance)) }

// next returns the candidate that follows i in the cheapest chain.
func (w *work) next(i int) int { return i + int(^uint8(w.totals[i])) }

// linkPortable fills in the totals, from the candidate at last back to the first.
// A candidate that overlaps the one before it gives up its first bytes, which
// costs nothing.
func (w *work) linkPortable(last, lookahead int) {
	w.totals[last] = 0
	i := last - 1
	for ; i >= 0 && (lookahead != 4 || i+4 > last); i-- {
		best := int32(math.MaxInt32)
		for next := i + 1; next <= min(last, i+lookahead); next++ {
			best = min(best, w.through(next, w.ends[i], w.offsets[i])+link(next-i))
		}
		w.totals[i] = best
	}
	w.linkFour(i)
}

// linkFour is the rest of linkPortable, from candidate i, where each has four to
// choose from. Going through memory keeps the compiler from loading more at once
// than it has registers for.
//
//go:noinline
func (w *work) linkFour(i int) {
	for ; uint(i) < room-4; i-- {
		end, offset := w.ends[i], w.offsets[i]
		w.totals[i] = w.through(i+4, end, offset) + link(4)
		w.totals[i] = min(w.totals[i], w.through(i+3, end, offset)+link(3))
		w.totals[i] = min(w.totals[i], w.through(i+2, end, offset)+link(2))
		w.totals[i] = min(w.totals[i], w.through(i+1, end, offset)+link(1))
	}
}

// through returns the cost of going on, after a match with the given end and
// offset, through the candidate next to the end of the chunk. Its low byte is zero.
func (w *work) through(next int, end, offset int32) int32 {
	step := w.costs[next]
	if w.offsets[next] == offset {
		step = repeatCost
	}
	return w.totals[next]&-costUnit + step + (max(w.starts[next], end)-end)*literalCost
}
