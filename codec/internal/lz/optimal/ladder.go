package optimal

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// match is the nearest match of its length that was found.
type match struct {
	length, offset int32
}

// Rung is one hash table of the ladder.
type Rung struct {
	Key  int  // bytes hashed, less than Lookahead
	Bits uint // log2 of its entries
	Thin uint // only one key in 2^Thin is probed, chosen by its hash
}

const (
	maxRungs = 12

	// An entry is a position above tagBits of hash: see the tables of package sampled.
	tagBits = 6

	radix = 0x9E3779B185EBCA87
)

// ladder finds matches. Each of its hash tables has a longer key than the one
// before, and gives the nearest match at least that long. Unlike a walk through a
// tree, no lookup waits for another, so their cache misses overlap. The matches
// are measured only at positions that the search asks about.
type ladder struct {
	rungs       []Rung
	start, size int // of the stretch in hand
	tables      [maxRungs][]uint32
	memory      []uint32 // of all the tables

	// prefixes holds a polynomial hash of each prefix of the stretch, from which
	// that of any string in it follows.
	prefixes [seq.MaxBlock + Lookahead]uint64
	offsets  [maxRungs][seq.MaxBlock]uint32 // each table's answer at each position; 0 for none

	probes [1024]probe

	matches []match
	listed  [seq.MaxBlock]struct{ first, end int32 } // in matches; first is 0 until measured
}

func (l *ladder) reset(rungs []Rung, size int) {
	l.rungs = rungs
	// A small window gets small tables, which are quick to clear.
	entries := func(r Rung) int { return 1 << min(r.Bits, uint(max(bits.Len(uint(size)), 8))) }
	total := 0
	for _, r := range rungs {
		total += entries(r)
	}
	if total > len(l.memory) {
		l.memory = make([]uint32, total)
		preferHugePages(l.memory)
	}
	free := l.memory[:total]
	clear(free)
	for i, r := range rungs {
		l.tables[i], free = free[:entries(r)], free[entries(r):]
	}
}

// enter looks up and enters every position of a stretch. With skim set, it stops
// and reports false if two of the rungs, one short and one long, find nothing.
func (l *ladder) enter(window []byte, start, size int, skim bool) bool {
	l.start, l.size = start, size
	short, long := 1, len(l.rungs)-1
	var hash uint64
	for i, b := range window[start : start+size+l.rungs[long].Key] {
		l.prefixes[i] = hash
		hash = hash*radix + uint64(b)
	}
	l.climb(short)
	l.climb(long)
	if skim && !l.found(window, short) && !l.found(window, long) {
		return false
	}
	for i, r := range l.rungs {
		if i != short && i != long {
			l.climb(i)
		}
		if r.Key >= 8 {
			fillBackwards(l.offsets[i][:size], uint32(start))
		}
	}
	l.matches = append(l.matches[:0], match{})
	clear(l.listed[:size])
	return true
}

// climb takes the stretch through one rung's table.
func (l *ladder) climb(rung int) {
	offsets, table := l.offsets[rung][:l.size], l.tables[rung]
	clear(offsets)
	for first := 0; first < l.size; first += len(l.probes) {
		n := l.hash(l.rungs[rung], len(table), first, min(l.size, first+len(l.probes)))
		swapAll(offsets, table, l.probes[:n], uint32(l.start))
	}
}

// found reports whether a rung has a match too long to be chance.
func (l *ladder) found(window []byte, rung int) bool {
	for i, offset := range l.offsets[rung][:l.size] {
		if at := l.start + i; offset != 0 && seq.Load(window, at) == seq.Load(window, at-int(offset)) {
			return true
		}
	}
	return false
}

// probe is a position in the stretch, and its table index above tagBits more of hash.
type probe struct {
	at, hash uint32
}

// hash lists the probes of one rung from first to last, and counts them.
func (l *ladder) hash(r Rung, entries, first, last int) (n int) {
	weight := uint64(1)
	for range r.Key {
		weight *= radix
	}
	shift, thin := uint(64-tagBits-bits.Len(uint(entries-1)))&63, uint64(1)<<r.Thin-1
	after := l.prefixes[first+r.Key : last+r.Key]
	for i, before := range l.prefixes[first:last][:len(after)] {
		hash := (after[i] - before*weight) * 0xC2B2AE3D27D4EB4F
		l.probes[n%len(l.probes)] = probe{uint32(first + i), uint32(hash >> shift)}
		n += int((hash>>24&thin - 1) >> 63)
	}
	return n
}

func swapAll(offsets, table []uint32, probes []probe, start uint32) {
	for _, p := range probes {
		position := start + p.at
		slot, entry := &table[p.hash>>tagBits], position<<tagBits+p.hash
		offsets[p.at] = within(bits.RotateLeft32(entry-*slot, -tagBits), position)
		*slot = entry
	}
}

// within returns offset if it stays inside the window, and 0 otherwise.
func within(offset, position uint32) uint32 {
	return offset & uint32((int64(offset)-int64(position)-1)>>63)
}

// fillBackwards gives a position without an answer that of the next. It makes up
// for keys that were not probed, and entries that were overwritten.
func fillBackwards(offsets []uint32, start uint32) {
	next := uint32(0)
	for i, offset := range slices.Backward(offsets) {
		if offset != 0 {
			next = offset
		}
		offsets[i] = within(next, start+uint32(i))
	}
}

// at returns the matches at position i of the stretch, each longer than the one before.
func (l *ladder) at(window []byte, i int) []match {
	listed := &l.listed[i]
	if listed.first == 0 {
		listed.first = int32(len(l.matches))
		l.measure(window, i)
		listed.end = int32(len(l.matches))
	}
	return l.matches[listed.first:listed.end]
}

func (l *ladder) measure(window []byte, i int) {
	// The first bytes of all candidates are loaded before any is looked at, so
	// that their cache misses overlap.
	var offsets [maxRungs + 1]uint32
	var words [maxRungs + 1]uint64
	at, n, previous := l.start+i, 0, uint32(0)
	for r := range l.rungs {
		offset := l.offsets[r][i]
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
