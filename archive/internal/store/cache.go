package store

import (
	"math"
	"sync"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// cache is where every segment that is read by its span gets decoded. It keeps
// the ones used last, up to its budget. It is safe for concurrent use.
type cache struct {
	// A segment takes a payload before it takes a decoded buffer, and has at most
	// one of each, so none waits for another for ever.
	payloads, decoded *buffer.Pool
	segments          lru[format.Span, *cached]
	admit             func(*segment) error // may be nil; can refuse to decode a segment
	leaving           func(*segment)       // may be nil; sees a segment just before it is dropped
}

// cached is a segment with the buffers that it holds.
type cached struct {
	mu sync.RWMutex // held for writing while it is decoded, and for reading while it is used
	*segment
	room   []byte // holds the payload; nil once all of that is decoded
	weight int    // about the memory of the records
	size   int    // of all its own pieces

	usage usage // for a Tree's read-ahead
}

// cost is about the memory that the segment holds now.
func (g *cached) cost() int { return g.weight + cap(g.room) + cap(g.data) }

// newPassingCache returns a cache for a job, which asks for each segment once.
// It keeps nothing, and makes threads wait while too many large segments are in use.
func newPassingCache(threads int) *cache { return newCache(0, poolLimit(threads)) }

// poolLimit is enough for ordinary segments on every thread, but for few of the largest.
func poolLimit(threads int) int { return 128<<20 + min(threads, 64)*(6<<20) }

// newKeepingCache returns a cache that keeps about budget bytes, and two segments
// of any size. Its pools have no limit: it would be the idle segments that made
// everyone wait.
func newKeepingCache(budget int) *cache {
	c := newCache(budget, math.MaxInt/2)
	c.segments.least = 2
	return c
}

func newCache(budget, limit int) *cache {
	c := &cache{payloads: buffer.NewPool(limit), decoded: buffer.NewPool(limit)}
	c.segments.budget, c.segments.evicted = budget, c.drop
	return c
}

// use calls fn with the segment at span, decoded for at least its first count
// records. fn only reads it, and keeps none of its bytes.
func (c *cache) use(x *index, span format.Span, count int, fn func(*segment)) error {
	g, release, err := c.hold(x, span)
	defer release()
	if err == nil {
		c.view(g, count, fn)
	}
	return err
}

// hold returns the segment at span, read but perhaps not decoded. It stays in
// the cache until release is called, which it must be even after an error.
func (c *cache) hold(x *index, span format.Span) (_ *cached, release func(), _ error) {
	return c.segments.get(span, func() (*cached, int, error) { return c.read(x, span) })
}

// view is use for a segment that is held.
func (c *cache) view(g *cached, count int, fn func(*segment)) {
	g.mu.RLock()
	defer g.mu.RUnlock()
	if !g.hasDecoded(count) {
		g.mu.RUnlock()
		c.decode(g, count)
		g.mu.RLock()
	}
	fn(g.segment)
}

func (c *cache) read(x *index, span format.Span) (_ *cached, cost int, err error) {
	g := &cached{room: c.payloads.Get(int(span.Length))}
	g.segment, err = x.readSegment(span, g.room)
	if err == nil && c.admit != nil {
		err = c.admit(g.segment)
	}
	if err != nil {
		c.payloads.Put(g.room)
		return nil, 0, err
	}
	for i := range g.records {
		r := &g.records[i]
		g.weight += r.Weight()
		if r.Data == format.Own {
			g.size += int(r.Size)
		}
	}
	return g, g.cost(), nil
}

// decode has to start from the segment's beginning. So the second time it goes
// to the end, and no segment costs more than twice its size.
func (c *cache) decode(g *cached, count int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.hasDecoded(count) {
		return
	}
	if g.starts != nil {
		c.decoded.Put(g.data)
		count = len(g.records)
	}
	g.decode(count, c.decoded.Get, codec.Hooks{})
	if g.hasDecoded(len(g.records)) {
		c.payloads.Put(g.room)
		g.room, g.payload, g.frame = nil, nil, nil
	}
	c.segments.setCost(g.span, g.cost())
}

func (c *cache) drop(g *cached) {
	if c.leaving != nil {
		c.leaving(g.segment)
	}
	c.payloads.Put(g.room)
	c.decoded.Put(g.data)
}
