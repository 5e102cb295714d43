// Package ladder finds matches for the optimal parsers. Each of its hash tables
// has a longer key than the one before, and gives the nearest match at least that
// long. Unlike a walk through a tree, no lookup waits for another, so their cache
// misses overlap, and each table can be left to a thread of its own.
package ladder

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/hugepages"
	"github.com/huffar/huffar/codec/internal/lz/seq"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// Rung is one hash table of the ladder.
type Rung struct {
	Key  int  // bytes hashed, less than Lookahead
	Bits uint // log2 of its entries
	Thin uint // only one key in 2^Thin is probed, chosen by its hash
}

const (
	// MaxRungs is the most rungs of a ladder. The least is three.
	MaxRungs = 12

	// MaxBatch is the most bytes that Enter takes at a time.
	MaxBatch = 1 << 20

	// Lookahead is how far past a batch the window is read.
	Lookahead = 128

	// cell is the step at which a batch is tested for noise.
	cell = 64 << 10

	// An entry is a position above tagBits of hash: see the tables of package sampled.
	tagBits = 6

	radix = 0x9E3779B185EBCA87
)

// Ladder takes one window in order, a batch at a time. Between calls of Enter,
// any number of tasks may read it.
type Ladder struct {
	rungs  []Rung
	tables [MaxRungs][]uint32
	memory []uint32 // of all the tables

	// Start is where the batch in hand lies in the window.
	Start int

	// Offsets holds each rung's answer at each position of the batch, or 0 for none.
	// An answer stays inside the window, but is only likely to match.
	Offsets [][]uint32

	window  []byte
	size    int
	suspect bool                  // some cell looks like noise, so the scouts have gone ahead
	noise   [MaxBatch / cell]bool // cells in which two rungs found nothing, so that the rest were skipped

	// prefixes holds a polynomial hash of each prefix of the batch, from which
	// that of any string in it follows.
	prefixes []uint64
	answers  []uint32 // the memory of Offsets

	// The tasks are kept as values, since making one allocates.
	climbScout, climbOther func(int)
}

// Reset starts a window of the given size.
func (l *Ladder) Reset(rungs []Rung, size int) {
	l.rungs = rungs
	// A small window gets small tables, which are quick to clear.
	entries := func(r Rung) int { return 1 << min(r.Bits, uint(max(bits.Len(uint(size))-1-int(r.Thin), 8))) }
	total := 0
	for _, r := range rungs {
		total += entries(r)
	}
	if total <= cap(l.memory) {
		clear(l.memory[:total])
	}
	l.memory = hugepages.Resize(l.memory, total)
	batch := min(size, MaxBatch) + 16 // so that the rungs' answers fall in different cache sets
	l.answers = hugepages.Resize(l.answers, len(rungs)*batch)
	l.prefixes = slices.Grow(l.prefixes[:0], batch+Lookahead)
	l.Offsets = l.Offsets[:0]
	free := l.memory
	for i, r := range rungs {
		l.tables[i], free = free[:entries(r)], free[entries(r):]
		l.Offsets = append(l.Offsets, l.answers[i*batch:][:batch])
	}
	if l.climbScout == nil {
		l.climbScout = func(i int) { l.climb(l.scouts()[i]) }
		l.climbOther = func(i int) {
			// The largest tables take longest, so they go first.
			if rung, scouts := len(l.rungs)-1-i, l.scouts(); !l.suspect || !slices.Contains(scouts[:], rung) {
				l.climb(rung)
			}
		}
	}
}

// scouts are the rungs, one short and one long, that also look into noise.
func (l *Ladder) scouts() [2]int {
	return [2]int{slices.IndexFunc(l.rungs, func(r Rung) bool { return r.Key >= 4 }), len(l.rungs) - 1}
}

// Enter looks up and enters every position from start to end.
func (l *Ladder) Enter(r tasks.Runner, window []byte, start, end int) error {
	l.window, l.Start, l.size = window, start, end-start
	defer func() { l.window = nil }()
	text := window[start : end+l.rungs[len(l.rungs)-1].Key]
	l.prefixes = l.prefixes[:len(text)]
	var hash uint64
	for i, b := range text {
		l.prefixes[i] = hash
		hash = hash*radix + uint64(b)
	}
	l.noise, l.suspect = [len(l.noise)]bool{}, false
	var even [len(l.noise)]bool
	for first := 0; first < l.size; first += cell {
		even[first/cell] = seq.IsNoise(text[first:min(first+cell, l.size)])
		l.suspect = l.suspect || even[first/cell]
	}
	if l.suspect {
		if err := r.Each(2, l.climbScout); err != nil {
			return err
		}
		for i, scouts := 0, l.scouts(); i < len(even); i++ {
			l.noise[i] = even[i] && !l.found(scouts[0], i*cell) && !l.found(scouts[1], i*cell)
		}
	}
	return r.Each(len(l.rungs), l.climbOther)
}

// IsNoise reports whether a part of the batch is noise without matches.
func (l *Ladder) IsNoise(start, end int) bool {
	return !slices.Contains(l.noise[(start-l.Start)/cell:(end-l.Start-1)/cell+1], false)
}

// found reports whether a rung has a match in a cell that is too long to be chance.
func (l *Ladder) found(rung, first int) bool {
	for i, offset := range l.Offsets[rung][first:min(first+cell, l.size)] {
		at := l.Start + first + i
		if offset != 0 && seq.Load(l.window, at) == seq.Load(l.window, at-int(offset)) {
			return true
		}
	}
	return false
}

// probe is a position in the batch, and its table index above tagBits more of hash.
type probe struct {
	at, hash uint32
}

type probes [1024]probe

// climb takes the batch through one rung's table.
func (l *Ladder) climb(rung int) {
	var list probes
	offsets, table := l.Offsets[rung][:l.size], l.tables[rung]
	for first := 0; first < l.size; first += cell {
		end := min(first+cell, l.size)
		clear(offsets[first:end])
		if l.noise[first/cell] {
			continue
		}
		for at := first; at < end; at += len(list) {
			n := l.hash(&list, l.rungs[rung], len(table), at, min(end, at+len(list)))
			swapAll(offsets, table, list[:n], uint32(l.Start))
		}
		if l.rungs[rung].Key >= 8 {
			fillBackwards(offsets[first:end], uint32(l.Start+first))
		}
	}
}

// hash lists the probes of one rung from first to last, and counts them.
func (l *Ladder) hash(list *probes, r Rung, entries, first, last int) (n int) {
	weight := uint64(1)
	for range r.Key {
		weight *= radix
	}
	shift, thin := uint(64-tagBits-bits.Len(uint(entries-1)))&63, uint64(1)<<r.Thin-1
	after := l.prefixes[first+r.Key : last+r.Key]
	for i, before := range l.prefixes[first:last][:len(after)] {
		hash := (after[i] - before*weight) * 0xC2B2AE3D27D4EB4F
		list[uint(n)%uint(len(list))] = probe{uint32(first + i), uint32(hash >> shift)}
		n += int((hash>>24&thin - 1) >> 63)
	}
	return n
}

func swapAll(offsets, table []uint32, list []probe, start uint32) {
	for _, p := range list {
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
