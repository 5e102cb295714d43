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

// cache keeps the decoded data and the layouts that were used last. It is safe for concurrent use.
type cache struct {
	archive           Archive
	payloads, decoded pool
	parts             lru.Cache[part, *cached]
	layouts           lru.Cache[format.Span, *layout]
}

// part identifies what is cached of a segment: the piece of one record, or else the segment from its start.
type part struct {
	span    format.Span
	ordinal int  // 0 for the segment
	checked bool // the segment was read whole, after a failure in reading less
}

// cached is a part, and what readers have done with it since it was loaded.
type cached struct {
	mu sync.RWMutex // held for writing while it is decoded, and for reading while it is used
	*segment.Segment
	part    part
	room    []byte // holds the payload; nil once all of that is decoded
	decodes int    // how often it has been decoded

	isComplete      atomic.Bool // all of its payload has been fetched
	used            atomic.Bool
	served          atomic.Int64 // bytes
	servedOwn       atomic.Int64 // those of served that were not for a copy
	prefetchDepth   atomic.Int32 // if it was prefetched: how many segments ahead that reached
	prefetchStarted atomic.Bool  // it has started the prefetching of later ones
}

func (g *cached) cost() int {
	// Several times the true overhead. Tiny parts are cheap to read again, and a
	// cache full of them would be slow to collect and let the heap double.
	const overhead = 6 << 10
	if g.IsPartial() { // its layout is counted among the layouts
		return overhead + cap(g.room) + g.Held()
	}
	return overhead + cap(g.room) + g.Held() + g.Memory()
}

// newCache returns a cache that keeps two parts of any size. onEvict sees each just before it is dropped.
func newCache(a Archive, opts Options, onEvict func(*segment.Segment)) *cache {
	c := &cache{archive: a, payloads: pool{buffer.NewPool(math.MaxInt / 2)}, decoded: pool{buffer.NewPool(math.MaxInt / 2)}}
	c.layouts.Budget = opts.IndexSize / 3
	c.parts.Budget = opts.CacheSize
	c.parts.MinLen = 2
	c.parts.OnEvict = func(g *cached) {
		onEvict(g.Segment)
		c.payloads.put(g.room)
		c.decoded.put(g.Data)
	}
	return c
}

// pool reuses all but small buffers. It has no limit, or readers would wait for idle segments.
type pool struct{ *buffer.Pool }

const minPooled = 8 << 10

func (p pool) get(size int) []byte {
	if size < minPooled {
		return make([]byte, size)
	}
	return p.Get(size)
}

func (p pool) put(b []byte) {
	if cap(b) >= minPooled {
		p.Put(b)
	}
}

// get returns a part, which is perhaps not yet fetched or decoded. If l is nil, that takes reading the
// whole segment. It stays in the cache until release is called, which it must be even after an error.
func (c *cache) get(p part, l *layout) (_ *cached, release func(), _ error) {
	return c.parts.Get(p, func() (_ *cached, cost int, err error) {
		g := &cached{part: p}
		switch {
		case p.ordinal > 0:
			g.room = c.payloads.get(l.PackedBetween(p.ordinal, p.ordinal+1))
			g.Segment = l.Open(p.ordinal, g.room)
		case l != nil:
			g.room = c.payloads.get(l.Packed())
			g.Segment = l.Open(0, g.room)
		default:
			g.room = c.payloads.get(int(p.span.Length))
			g.Segment, err = c.archive.ReadSegment(p.span, g.room)
		}
		if err != nil {
			c.payloads.put(g.room)
			return nil, 0, err
		}
		g.isComplete.Store(!g.IsPartial())
		if !g.IsPartial() && g.CanOpen() {
			c.keepLayout(g.Layout)
		}
		return g, g.cost(), nil
	})
}

// view calls fn while a part is decoded up to the record before end, unless fetching that fails.
func (c *cache) view(g *cached, end int, fn func()) error {
	end = min(end, g.Len())
	g.mu.RLock()
	defer g.mu.RUnlock()
	if g.Decoded() < end {
		g.mu.RUnlock()
		err := c.decode(g, end)
		g.mu.RLock()
		if err != nil {
			return err
		}
	}
	fn()
	return nil
}

// decode has to start from the part's beginning each time. So it goes on to the segment's end for a
// reader that continues where it stopped, and in any case the third time.
func (c *cache) decode(g *cached, end int) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.Decoded() >= end {
		return nil
	}
	if g.decodes > 1 || g.decodes == 1 && isNear(g.Layout, g.Decoded(), end-1) {
		end = g.Len()
	}
	if err := g.Fetch(end); err != nil {
		return err
	}
	c.decoded.put(g.Data)
	g.Decode(end, c.decoded.get, codec.Hooks{})
	g.decodes++
	g.isComplete.CompareAndSwap(false, end == g.Len())
	if end == g.Len() || g.part.ordinal > 0 {
		c.payloads.put(g.room)
		g.room = nil
	}
	c.parts.SetCost(g.part, g.cost())
	return nil
}
