package store

import (
	"bytes"
	"iter"
	"sync"

	"github.com/huffar/huffar/format"
)

// lookahead serves a reader that goes through the records in order, as a walk of
// the tree does, while their data lies in another order: because entries were
// added that way, or pieces are copies. Each piece could then cost a whole segment.
//
// Once such a reader has been through a few segments, lookahead learns from the
// index which of the next pieces lie out of order, and saves them from the segments
// that leave the cache. So no segment is decoded more than once for each window of
// such pieces. A window may begin and end within a file.
type lookahead struct {
	budget  int64           // the bytes of one window
	reserve func(bytes int) // takes a window's bytes from the budget of the cache

	mu       sync.Mutex
	last     *format.Record // the latest that needed a new segment
	misses   int            // how many have, since one came before the last
	entries  int            // how many entries those are of
	furthest int64          // the highest offset among their segments
	opening  bool           // the next window is being learnt
	window
}

// window is a run of records. The zero value is empty.
type window struct {
	first, end *format.Record                    // both are in it
	wanted     map[format.Place][]*format.Record // those that lie out of order and are not saved yet, by their owners' places
	saved      map[pieceKey]savedPiece
}

func (w *window) holds(r *format.Record) bool {
	return w.first != nil && format.CompareRecords(w.first, r) <= 0 && format.CompareRecords(r, w.end) <= 0
}

// pieceKey is the same for records whose pieces are the same stored bytes.
type pieceKey struct {
	owner     format.Place
	size      int64
	skip, crc uint32
}

func keyOf(r *format.Record) pieceKey { return pieceKey{r.Stored(), r.Size, r.Skip, r.CRC} }

type savedPiece struct {
	owner format.Record
	data  []byte
}

const (
	// Fewer segments or entries in a row than these could be chance.
	leastMisses, leastEntries = 6, 3
	// A window's records weigh at most this, since a reader waits while they are read.
	windowWeight = 16 << 20
)

// take returns r's data if that has been saved.
func (l *lookahead) take(r *format.Record) []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	piece, ok := l.saved[keyOf(r)]
	if ok && (r.Equal(&piece.owner) || r.Data == format.Copy && format.CheckCopy(r, &piece.owner) == nil) {
		return piece.data
	}
	return nil
}

// isWalking reports whether a reader seems to go from entry to entry in order.
func (l *lookahead) isWalking() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.entries >= leastEntries
}

// missed notes that r is the first to need its segment, and reports whether to
// decode all of that, for the window's sake. next is the records from r on.
func (l *lookahead) missed(r *format.Record, next iter.Seq[*format.Record]) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.last != nil && format.CompareRecords(r, l.last) < 0 {
		l.misses, l.entries, l.furthest = 0, 0, 0
	}
	if l.entries == 0 || r.Name != l.last.Name {
		l.entries++
	}
	l.last = r
	l.misses++
	l.furthest = max(l.furthest, r.Stored().Offset)

	if l.misses >= leastMisses && !l.holds(r) && !l.opening {
		furthest := l.furthest
		l.opening = true
		l.mu.Unlock() // the index may be slow to read
		w, size := newWindow(next, furthest, l.budget)
		l.reserve(int(size))
		l.mu.Lock()
		l.window, l.opening = w, false
	}
	return l.holds(r) && len(l.wanted) > 0
}

// newWindow takes as many of the records as fit the budget, and returns the bytes
// that it will save of them.
func newWindow(records iter.Seq[*format.Record], furthest, budget int64) (w window, size int64) {
	w.wanted, w.saved = map[format.Place][]*format.Record{}, map[pieceKey]savedPiece{}
	seen := map[pieceKey]bool{}
	weight, wasBehind := int64(0), false
	for r := range records {
		if w.first == nil {
			w.first = r
		}
		w.end = r
		weight += int64(r.Weight())
		if weight > min(windowWeight, budget) {
			break
		}
		if !isStored(r) {
			continue
		}
		// After a step back, even the furthest segment may have left the cache.
		behind := r.Stored().Offset < furthest
		if (behind || wasBehind) && !seen[keyOf(r)] {
			cost := r.Size + int64(r.Weight())
			if size+cost > budget {
				break
			}
			w.wanted[r.Stored()] = append(w.wanted[r.Stored()], r)
			seen[keyOf(r)] = true
			size += cost
		}
		furthest, wasBehind = max(furthest, r.Stored().Offset), behind
	}
	return w, size
}

// keep saves what the window wants of a segment that leaves the cache.
func (l *lookahead) keep(g *segment) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range g.starts {
		owner := &g.records[i]
		for _, r := range l.wanted[owner.Home] {
			if data, err := g.piece(r); err == nil {
				l.saved[keyOf(r)] = savedPiece{*owner, bytes.Clone(data)}
			}
		}
		delete(l.wanted, owner.Home)
	}
}
