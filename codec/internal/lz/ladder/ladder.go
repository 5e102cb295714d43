// Package ladder finds matches for the parsers of large windows. It is a series of
// hash tables, its rungs, each with a longer key than the one before. Each gives the
// nearest match that is at least as long as its key. Unlike in a walk through a tree,
// no lookup waits for another, so their cache misses overlap, and each table can be
// left to a thread of its own.
package ladder

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/lz/seq"
	"github.com/huffar/huffar/codec/internal/tasks"
	"github.com/huffar/huffar/internal/hugepages"
)

// Rung describes one hash table of the ladder.
type Rung struct {
	Key  int  // bytes hashed, less than Lookahead
	Bits uint // log2 of its entries
	Thin uint // only one position in 2^Thin is entered; needs a Key of 8 or more

	// Backfill gives a position without an offset that of the next position. For a
	// parser that never extends a match backwards, that makes up for the positions that
	// Thin leaves out, and for entries that were overwritten.
	Backfill bool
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
)

// Ladder takes one window in order, a batch at a time. Between calls of Enter,
// any number of tasks may read it.
type Ladder struct {
	// Start is where the current batch lies in the window.
	Start int

	// Offsets holds each rung's offset at each position of the batch, or 0 for none.
	// An offset stays inside the window, but is only likely to match.
	Offsets [][]uint32

	tables       []table
	tableMemory  []uint32
	offsetMemory []uint32

	window []byte
	size   int // of the batch

	// If a cell looks like noise, two rungs, the scouts, take the batch first. The
	// others then skip the cells in which those found nothing.
	scouts  [2]int
	scouted bool
	noise   [MaxBatch / cell]bool

	// The tasks are kept as values, since making one allocates.
	enterScout, enterOther func(int)
}

// Reset starts a window, of which so many bytes are to be entered.
func (l *Ladder) Reset(rungs []Rung, size int) {
	// A small window gets small tables, which are quick to clear.
	entries := func(r Rung) int { return 1 << min(r.Bits, uint(max(bits.Len(uint(size))-1-int(r.Thin), 8))) }
	total := 0
	for _, r := range rungs {
		total += entries(r)
	}
	if total <= cap(l.tableMemory) {
		clear(l.tableMemory[:total])
	}
	l.tableMemory = hugepages.Resize(l.tableMemory, total)
	batch := min(size, MaxBatch) + 16 // so that the rungs' offsets fall in different cache sets
	l.offsetMemory = hugepages.Resize(l.offsetMemory, len(rungs)*batch)
	l.tables, l.Offsets = l.tables[:0], l.Offsets[:0]
	free := l.tableMemory
	for i, r := range rungs {
		l.tables = append(l.tables, table{r, free[:entries(r)]})
		l.Offsets = append(l.Offsets, l.offsetMemory[i*batch:][:batch])
		free = free[entries(r):]
	}
	l.scouts = [2]int{slices.IndexFunc(rungs, func(r Rung) bool { return r.Key >= 4 }), len(rungs) - 1}
	if l.enterScout == nil {
		l.enterScout = func(i int) { l.enterRung(l.scouts[i]) }
		l.enterOther = func(i int) {
			// The largest tables take longest, so they go first.
			if rung := len(l.tables) - 1 - i; !l.scouted || !slices.Contains(l.scouts[:], rung) {
				l.enterRung(rung)
			}
		}
	}
}

// Enter looks up and inserts every position from start to end.
func (l *Ladder) Enter(r tasks.Runner, window []byte, start, end int) error {
	l.window, l.Start, l.size = window, start, end-start
	defer func() { l.window = nil }()
	clear(l.noise[:])
	var looksRandom [len(l.noise)]bool
	for first := start; first < end; first += cell {
		looksRandom[(first-start)/cell] = seq.IsNoise(window[first:min(first+cell, end)])
	}
	l.scouted = slices.Contains(looksRandom[:], true)
	if l.scouted {
		if err := r.Each(len(l.scouts), l.enterScout); err != nil {
			return err
		}
		for i := range l.noise {
			l.noise[i] = looksRandom[i] && !l.hasMatch(l.scouts[0], i*cell) && !l.hasMatch(l.scouts[1], i*cell)
		}
	}
	return r.Each(len(l.tables), l.enterOther)
}

// IsNoise reports whether a part of the batch is noise without matches.
func (l *Ladder) IsNoise(start, end int) bool {
	return !slices.Contains(l.noise[(start-l.Start)/cell:(end-l.Start-1)/cell+1], false)
}

// hasMatch reports whether a rung has a match in a cell that is too long to be chance.
func (l *Ladder) hasMatch(rung, first int) bool {
	for i, offset := range l.Offsets[rung][first:min(first+cell, l.size)] {
		at := l.Start + first + i
		if offset != 0 && seq.Load(l.window, at) == seq.Load(l.window, at-int(offset)) {
			return true
		}
	}
	return false
}

// enterRung takes the batch through one rung's table.
func (l *Ladder) enterRung(rung int) {
	for first := 0; first < l.size; first += cell {
		offsets := l.Offsets[rung][first:min(first+cell, l.size)]
		if l.noise[first/cell] {
			clear(offsets)
		} else {
			l.tables[rung].enter(offsets, l.window, l.Start+first)
		}
	}
}
