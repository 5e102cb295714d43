package tree

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/lru"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// cache keeps the segments used last. It is safe for concurrent use.
type cache struct {
	archive           Archive
	payloads, decoded *buffer.Pool // they have no limit, or readers would wait for idle segments
	segments          lru.Cache[format.Span, *cached]
}

// cached is a segment, and what readers have done with it since it was loaded.
type cached struct {
	mu sync.RWMutex // held for writing while it is decoded, and for reading while it is used
	*segment.Segment
	room []byte // holds the payload; nil once all of that is decoded

	used            atomic.Bool
	served          atomic.Int64 // bytes
	servedOwn       atomic.Int64 // those of served that were not for a copy
	prefetchDepth   atomic.Int32 // if it was prefetched: how many segments ahead that reached
	prefetchStarted atomic.Bool  // it has started the prefetching of later ones
}

func (g *cached) cost() int { return g.Memory() + cap(g.room) + g.Held() }

// newCache returns a cache of about budget bytes, or of two segments of any size.
// onEvict sees each segment just before it is dropped.
func newCache(a Archive, budget int, onEvict func(*segment.Segment)) *cache {
	c := &cache{archive: a, payloads: buffer.NewPool(math.MaxInt / 2), decoded: buffer.NewPool(math.MaxInt / 2)}
	c.segments.Budget = budget
	c.segments.MinLen = 2
	c.segments.OnEvict = func(g *cached) {
		onEvict(g.Segment)
		c.payloads.Put(g.room)
		c.decoded.Put(g.Data)
	}
	return c
}

// get returns the segment at span, read but perhaps not decoded. It stays in
// the cache until release is called, which it must be even after an error.
func (c *cache) get(span format.Span) (_ *cached, release func(), _ error) {
	return c.segments.Get(span, func() (_ *cached, cost int, err error) {
		g := &cached{room: c.payloads.Get(int(span.Length))}
		g.Segment, err = c.archive.ReadSegment(span, g.room)
		if err != nil {
			c.payloads.Put(g.room)
			return nil, 0, err
		}
		return g, g.cost(), nil
	})
}

// view calls fn while at least the first count records of a segment are decoded.
func (c *cache) view(g *cached, count int, fn func()) {
	count = min(count, g.Len())
	g.mu.RLock()
	defer g.mu.RUnlock()
	if g.Decoded() < count {
		g.mu.RUnlock()
		c.decode(g, count)
		g.mu.RLock()
	}
	fn()
}

// decode has to start from the segment's beginning. So the second time it goes
// to the end, and no segment costs more than twice its size.
func (c *cache) decode(g *cached, count int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.Decoded() >= count {
		return
	}
	if g.Decoded() > 0 {
		c.decoded.Put(g.Data)
		count = g.Len()
	}
	g.Decode(count, c.decoded.Get, codec.Hooks{})
	if count == g.Len() {
		c.payloads.Put(g.room)
		g.room = nil
	}
	c.segments.SetCost(g.Span, g.cost())
}
