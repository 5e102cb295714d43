package tree

import (
	"bytes"
	"iter"
	"sync"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/format"
)

// reorderBuffer serves a reader that goes through the records in order, as a walk of
// the tree does, while their data lies in another order: because entries were added
// that way, or pieces are copies. Each piece could then cost a whole segment.
//
// Once such a reader has been through a few segments, the buffer learns from the index
// which of the next pieces lie out of order, and saves them from the segments that
// leave the cache. So no segment is decoded more than once for each window of records.
type reorderBuffer struct {
	budget  int64           // the bytes of one window
	reserve func(bytes int) // takes a window's bytes from the budget of the cache

	mu       sync.Mutex
	last     *format.Record // the latest that needed a new segment
	misses   int            // how many in ascending order have
	entries  int            // how many entries those are of
	furthest int64          // the highest offset among their segments
	planning bool           // the next window is being read from the index
	window
}

// window is a run of records, which may begin and end within a file. The zero value is empty.
type window struct {
	first, final *format.Record
	wanted       map[format.Place][]*format.Record // those that lie out of order and are not saved yet, by their owners' places
	saved        map[pieceKey][]byte
}

func (w *window) contains(r *format.Record) bool {
	return w.first != nil && format.CompareRecords(w.first, r) <= 0 && format.CompareRecords(r, w.final) <= 0
}

// pieceKey is the same for records whose pieces are the same stored bytes.
type pieceKey struct {
	owner     format.Place
	size      int64
	skip, crc uint32
}

func keyOf(r *format.Record) pieceKey { return pieceKey{r.Stored(), r.Size, r.Skip, r.CRC} }

const (
	// Fewer segments or entries in a row than these could be chance.
	minMisses  = 9
	minEntries = 3
	// A window's records weigh at most this, since a reader waits while they are read.
	windowWeight = 16 << 20
)

// lookup returns r's data if that has been saved.
func (b *reorderBuffer) lookup(r *format.Record) []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.saved[keyOf(r)]
}

// isWalking reports whether a reader seems to go from entry to entry in order.
func (b *reorderBuffer) isWalking() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.entries >= minEntries
}

// noteMiss notes that r is the first to need its segment, and reports whether to
// decode all of that, for the window's sake. next is the records from r on.
func (b *reorderBuffer) noteMiss(r *format.Record, next iter.Seq[*format.Record]) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.last != nil && format.CompareRecords(r, b.last) < 0 {
		b.misses = 0
		b.entries = 0
		b.furthest = 0
	}
	if b.entries == 0 || r.Name != b.last.Name {
		b.entries++
	}
	b.last = r
	b.misses++
	b.furthest = max(b.furthest, r.Stored().Offset)

	if furthest := b.furthest; b.misses >= minMisses && !b.contains(r) && !b.planning {
		b.planning = true
		b.mu.Unlock() // the index may be slow to read
		w, size := planWindow(next, furthest, b.budget)
		b.reserve(int(size))
		b.mu.Lock()
		b.window = w
		b.planning = false
	}
	return b.contains(r) && len(b.wanted) > 0
}

// planWindow takes as many of the records as fit the budget, and returns the bytes that it will save of them.
func planWindow(records iter.Seq[*format.Record], furthest, budget int64) (w window, size int64) {
	w = window{wanted: map[format.Place][]*format.Record{}, saved: map[pieceKey][]byte{}}
	var weight int64
	var wasBehind bool
	for r := range records {
		if w.first == nil {
			w.first = r
		}
		w.final = r
		weight += int64(r.Weight())
		if weight > min(windowWeight, budget) {
			break
		}
		if !index.IsStored(r) {
			continue
		}
		// After a step back, even the furthest segment may have left the cache.
		behind := r.Stored().Offset < furthest
		if _, seen := w.saved[keyOf(r)]; (behind || wasBehind) && !seen {
			cost := r.Size + int64(r.Weight())
			if size+cost > budget {
				break
			}
			w.wanted[r.Stored()] = append(w.wanted[r.Stored()], r)
			w.saved[keyOf(r)] = nil
			size += cost
		}
		furthest = max(furthest, r.Stored().Offset)
		wasBehind = behind
	}
	return w, size
}

// save keeps what the window wants of a segment that leaves the cache.
func (b *reorderBuffer) save(g *segment.Segment) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for ordinal := g.First(); ordinal < g.Decoded() && len(b.wanted) > 0; ordinal++ {
		place := format.Place{Offset: g.Span.Offset, Length: uint32(g.Span.Length), Ordinal: uint32(ordinal)}
		for _, r := range b.wanted[place] {
			if data, err := g.Piece(r); err == nil {
				b.saved[keyOf(r)] = bytes.Clone(data)
			}
		}
		delete(b.wanted, place)
	}
}
