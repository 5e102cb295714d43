package store

import (
	"bytes"
	"sync"

	"github.com/huffar/huffar/format"
)

// lookahead serves a reader that goes through the names in order, as a walk of
// the tree does, while their data lies in another order: because entries were
// added that way, or are copies. Each file could then cost a whole segment.
//
// Once such a reader has been through a few segments, lookahead learns from the
// index which of the next pieces lie out of order, and saves them from the segments
// that leave the cache. So no segment is decoded more than once for each window of
// such pieces.
type lookahead struct {
	budget int64 // the bytes of one window

	mu       sync.Mutex
	last     string // the name read last
	misses   int    // the segments that have been read since names last went backwards
	furthest int64  // the highest offset among them

	end    string                          // the window's last name; "" if there is no window
	wanted map[format.Place]*format.Record // the window's records that are out of order, by their pieces' places
	saved  map[format.Place]savedPiece
}

type savedPiece struct {
	owner format.Record
	data  []byte
}

// Fewer segments in a row than this could be chance.
const leastMisses = 6

// take notes that r is being read, and returns its data if that has been saved.
func (l *lookahead) take(r *format.Record) []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	backwards := format.CompareNames(l.last, r.Name) > 0
	if backwards {
		l.misses, l.furthest = 0, 0
	}
	l.last = r.Name
	if backwards || format.CompareNames(r.Name, l.end) > 0 {
		l.end, l.wanted, l.saved = "", nil, nil
	}

	piece, ok := l.saved[r.Stored()]
	if ok && !r.Slice && (r.Equal(&piece.owner) || r.Data == format.Copy && format.CheckCopy(r, &piece.owner) == nil) {
		return piece.data
	}
	return nil
}

// missed notes that r's segment is not in the cache, and reports whether to
// decode all of it, for the window's sake.
func (l *lookahead) missed(x *index, r *format.Record) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.misses++
	l.furthest = max(l.furthest, r.Stored().Offset)
	if l.misses >= leastMisses && l.end == "" {
		l.openWindow(x, r.Name)
	}
	return len(l.wanted) > 0
}

func (l *lookahead) openWindow(x *index, from string) {
	l.wanted, l.saved = map[format.Place]*format.Record{}, map[format.Place]savedPiece{}
	left, furthest, wasBehind := l.budget, l.furthest, false
	for c, err := range x.from(from) {
		if err != nil {
			return // whoever needs that page hears of it
		}
		l.end = c.Name()
		for _, r := range c {
			left -= int64(r.Weight())
			if !isStored(r) || r.Slice {
				continue
			}
			// After a step back, even the furthest segment may have left the cache.
			behind := r.Stored().Offset < furthest
			if behind || wasBehind {
				left -= r.Size
				if left < 0 {
					return
				}
				l.wanted[r.Stored()] = r
			}
			furthest, wasBehind = max(furthest, r.Stored().Offset), behind
		}
		if left <= 0 {
			return
		}
	}
}

// keep saves what the window has yet to read of a segment that leaves the cache.
func (l *lookahead) keep(g *segment) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range g.starts {
		owner := &g.records[i]
		r := l.wanted[owner.Home]
		if r == nil || format.CompareNames(r.Name, l.last) < 0 {
			continue
		}
		if data, err := g.piece(r); err == nil {
			l.saved[owner.Home] = savedPiece{*owner, bytes.Clone(data)}
			delete(l.wanted, owner.Home)
		}
	}
}
