package optimal

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// match is the nearest match of its length that was found.
type match struct {
	length, offset int32
}

// matchList measures the ladder's answers for one stretch, but only at the
// positions that the search asks about.
type matchList struct {
	ladder      *ladder.Ladder
	start, size int // of the stretch

	matches []match
	listed  [seq.MaxBlock]struct{ first, end int32 } // in matches; first is 0 until measured
}

func (l *matchList) reset(from *ladder.Ladder, start, size int) {
	l.ladder, l.start, l.size = from, start, size
	l.matches = append(l.matches[:0], match{})
	clear(l.listed[:size])
}

// at returns the matches at position i of the stretch, each longer than the one before.
func (l *matchList) at(window []byte, i int) []match {
	listed := &l.listed[i]
	if listed.first == 0 {
		listed.first = int32(len(l.matches))
		l.measure(window, i)
		listed.end = int32(len(l.matches))
	}
	return l.matches[listed.first:listed.end]
}

func (l *matchList) measure(window []byte, i int) {
	// The first bytes of all candidates are loaded before any is looked at, so
	// that their cache misses overlap.
	var offsets [ladder.MaxRungs + 1]uint32
	var words [ladder.MaxRungs + 1]uint64
	at, n, previous := l.start+i, 0, uint32(0)
	for _, answers := range l.ladder.Offsets {
		offset := answers[at-l.ladder.Start]
		offsets[n], words[n] = offset, seq.Load(window, at-int(offset))
		if offset != 0 && offset != previous {
			n++
		}
		previous = offset
	}
	best, limit, here := seq.MinMatch-1, min(l.size-i, seq.MaxMatch), seq.Load(window, at)
	for k, offset := range offsets[:n] {
		length := min(limit, bits.TrailingZeros64(words[k]^here)/8)
		if length == 8 {
			length += seq.MatchLength(window, at+8-int(offset), at+8, limit-8)
		}
		if length > best {
			l.matches, best = append(l.matches, match{int32(length), int32(offset)}), length
		}
	}
}
