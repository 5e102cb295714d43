package archive

import (
	"bytes"
	"sort"
	"sync"

	"github.com/huffar/huffar/format"
)

const (
	cachedSegmentBytes = 48 << 20
	cachedSharedBytes  = 32 << 20
	// A larger index is not read whole just to learn which pieces are shared.
	maxPagesForSharing = 128
)

// pieceCache gives a Reader its content from the segments decoded last.
//
// Reading files in order would still decode a segment again for each later copy
// of one of its pieces. So when a segment leaves the cache, the pieces that
// copies point to stay behind.
type pieceCache struct {
	index    *index
	segments lru[format.Span, *segment]
	isShared func() map[format.Place]bool

	mu          sync.Mutex
	shared      map[format.Place]sharedPiece
	sharedBytes int
}

type sharedPiece struct {
	owner format.Record
	data  []byte
}

func newPieceCache(x *index) *pieceCache {
	c := &pieceCache{index: x, shared: map[format.Place]sharedPiece{}}
	c.segments.budget, c.segments.evicted = cachedSegmentBytes, c.keepShared
	c.isShared = sync.OnceValue(c.findShared)
	return c
}

// readAt fills p from an entry's content, which is long enough.
func (c *pieceCache) readAt(e entry, p []byte, offset int64) (n int, err error) {
	i := sort.Search(len(e), func(i int) bool { return e[i].Start+e[i].Size > offset })
	for ; n < len(p); i++ {
		r := e[i]
		skip := offset + int64(n) - r.Start
		part := p[n:][:min(int64(len(p)-n), r.Size-skip)]
		if r.Data == format.Hole {
			clear(part)
		} else if data, err := c.piece(r); isDamage(err) {
			return n, errorLost(r.Name, err)
		} else if err != nil {
			return n, err
		} else {
			copy(part, data[skip:])
		}
		n += len(part)
	}
	return n, nil
}

func (c *pieceCache) piece(r *format.Record) ([]byte, error) {
	c.mu.Lock()
	kept, ok := c.shared[r.Stored()]
	c.mu.Unlock()
	if ok && (r.Equal(&kept.owner) || r.Data == format.Copy && format.CheckCopy(r, &kept.owner) == nil) {
		return kept.data, nil
	}

	span := r.Stored().Span()
	g, err := c.segments.get(span, func() (*segment, int, error) {
		g, err := c.index.readSegment(span, make([]byte, span.Length))
		if err != nil {
			return nil, 0, err
		}
		g.decode(len(g.records), func(size int) []byte { return make([]byte, size) })
		g.payload = nil
		// The least cost keeps the cache's list short; the most lets it hold two of the largest.
		cost := len(g.data)
		for i := range g.records {
			cost += g.records[i].Weight()
		}
		return g, min(max(cost, cachedSegmentBytes/64), cachedSegmentBytes/2), nil
	})
	if err != nil {
		return nil, err
	}
	return g.piece(r)
}

func (c *pieceCache) findShared() map[format.Place]bool {
	places := map[format.Place]bool{}
	if len(c.index.pages) <= maxPagesForSharing {
		for records, err := range c.index.pagesFrom("") {
			if err != nil {
				break // whoever needs that page hears of it
			}
			for _, r := range records {
				if r.Data == format.Copy {
					places[r.Source] = true
				}
			}
		}
	}
	return places
}

func (c *pieceCache) keepShared(g *segment) {
	isShared := c.isShared()
	c.mu.Lock()
	defer c.mu.Unlock()
	for i := range g.records {
		r := &g.records[i]
		if _, kept := c.shared[r.Home]; kept || r.Data != format.Own || !isShared[r.Home] {
			continue
		}
		if data, err := g.piece(r); err == nil && c.sharedBytes+len(data)+r.Weight() <= cachedSharedBytes {
			c.shared[r.Home] = sharedPiece{*r, bytes.Clone(data)}
			c.sharedBytes += len(data) + r.Weight()
		}
	}
}
