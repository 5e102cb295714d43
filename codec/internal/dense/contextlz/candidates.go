package contextlz

import (
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// Rungs is the ladder that Chapter.Parse wants.
var Rungs = []ladder.Rung{
	{Key: 2, Bits: 14}, {Key: 3, Bits: 17}, {Key: 4, Bits: 20}, {Key: 6, Bits: 21}, {Key: 8, Bits: 22, Backfill: true},
	{Key: 12, Bits: 22, Thin: 1, Backfill: true}, {Key: 18, Bits: 22, Thin: 2, Backfill: true}, {Key: 32, Bits: 21, Thin: 3, Backfill: true}, {Key: 64, Bits: 21, Thin: 3, Backfill: true},
}

const (
	// enough is a length at which a match is taken without more ado.
	enough = 192

	// Inside a match of longMatch bytes or more, no others are looked for until
	// longTail before its end. One that reaches further is still found there.
	longMatch = 64
	longTail  = 24

	// maxCandidates is how many matches a position keeps, the longest ones. It bounds the memory.
	maxCandidates = 4
)

// farthest is the greatest offset at which a short match may cost less than its
// literals, by its length.
var farthest = [...]uint32{2: 1 << 10, 3: 1 << 19}

// firstRungs holds the first rung that is asked, by how far a known match still
// reaches. Inside a long match, a much shorter one is seldom of use.
var firstRungs = [...]uint8{0, 0, 0, 0, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 5}

// candidates lists the matches at each position of a part, so that it can be
// parsed many times. Those of one position grow in length and in offset.
type candidates struct {
	counts  []uint8 // by position
	lengths []uint8 // at most enough
	offsets []uint32
}

func (c *candidates) clone(a *arenas) candidates {
	return candidates{counts: a.bytes.clone(c.counts), lengths: a.bytes.clone(c.lengths), offsets: a.offsets.clone(c.offsets)}
}

func (c *candidates) bytes() int { return len(c.counts) + 5*len(c.lengths) }

// measure fills c from the ladder's answers for text[start:end].
func (c *candidates) measure(l *ladder.Ladder, text []byte, start, end int) {
	counts, lengths, offsets := c.counts[:0], c.lengths[:0], c.offsets[:0]

	// A rung mostly gives the same offset for several positions, and then the match
	// ends at the same place.
	type match struct {
		offset uint32
		end    int32
	}
	var known, found [ladder.MaxRungs]match
	reach := start // where the longest match of the position before ends
	for at := start; at < end; at++ {
		n, best, previous := 0, 1, uint32(0)
		for rung := int(firstRungs[min(max(reach-at, 0), len(firstRungs)-1)]); rung < len(l.Offsets); rung++ {
			offset, k := l.Offsets[rung][at-l.Start], &known[rung]
			if offset == previous || offset == 0 {
				continue
			}
			previous = offset
			if offset != k.offset || int(k.end) < at {
				*k = match{offset, int32(at + seq.MatchLength(text, at-int(offset), at, end-at))}
			}
			length := int(k.end) - at
			if length <= best || length < len(farthest) && offset > farthest[length] {
				continue
			}
			for n > 0 && found[n-1].offset > offset {
				n--
			}
			found[n], best = *k, length
			n++
		}
		reach = at + best
		kept := found[max(n-maxCandidates, 0):n]
		counts = append(counts, uint8(len(kept)))
		for _, m := range kept {
			lengths, offsets = append(lengths, uint8(min(int(m.end)-at, enough))), append(offsets, m.offset)
		}
		if best >= longMatch {
			for best--; best > longTail; best-- {
				counts, lengths, offsets = append(counts, 1), append(lengths, uint8(min(best, enough))), append(offsets, found[n-1].offset)
				at++
			}
		}
	}
	c.counts, c.lengths, c.offsets = counts, lengths, offsets
}
