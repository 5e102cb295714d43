package store

import (
	"iter"
	"math"
	"slices"
	"sync/atomic"

	"github.com/huffar/huffar/format"
)

// readahead decodes, on other threads, the segments that a sequential reader needs next.
//
// A reader counts as sequential once it has taken a quarter of a segment. That
// needs no memory of who read what, so it holds for any number of readers, and
// for reads that come slightly out of order. It gets one segment ahead, and one
// more each time that it arrives at a segment that was read ahead.
type readahead struct {
	budget     int // the decoded bytes that one reader may be ahead by
	slowSource bool
	running    chan struct{} // has a token for each segment that is being read ahead
}

// usage is what readers have done with a segment since it came into the cache.
type usage struct {
	used      atomic.Bool
	served    atomic.Int64 // bytes
	servedOwn atomic.Int64 // those of served that were not for a copy
	lead      atomic.Int32 // if it was read ahead: by how many segments
	hasLed    atomic.Bool  // it has set off its read-ahead
}

// count notes that so many bytes of r's piece have been read.
func (u *usage) count(r *format.Record, bytes int) {
	u.served.Add(int64(bytes))
	if r.Data == format.Own {
		u.servedOwn.Add(int64(bytes))
	}
}

// A search for the next segments gives up after this many records.
const readaheadRecords = 16 << 10

// readAhead is told that the first of an entry's remaining records has been read from g.
func (t *Tree) readAhead(g *cached, rest []*format.Record) {
	u := &g.usage
	lead := int(u.lead.Load())
	if lead == 0 && u.served.Load() <= int64(g.size/4) || u.hasLed.Load() {
		return
	}
	// One who has read a single file may well want no other.
	next := slices.Values(rest)
	if t.window.isWalking() {
		next = t.recordsFrom(rest)
	} else if rest[len(rest)-1].Stored().Span() == g.span {
		return
	}
	hadLed := u.hasLed.Swap(true)
	if hadLed { // another reader was quicker
		return
	}
	lead = min(lead+1, cap(t.ahead.running), t.ahead.budget/max(g.size, 1))
	for _, span := range t.nextSpans(g.span, next, lead) {
		if !t.cache.segments.has(span) {
			t.prefetch(span, lead)
		}
	}
}

// nextSpans returns the first count segments, other than the current one, that the records need.
func (t *Tree) nextSpans(current format.Span, records iter.Seq[*format.Record], count int) (spans []format.Span) {
	left := readaheadRecords
	for r := range records {
		if len(spans) == count || left == 0 {
			break
		}
		left--
		// A copy's segment is seldom worth more than that one piece.
		span := r.Stored().Span()
		isWorthIt := r.Data == format.Own || r.Data == format.Copy && r.Size >= 1<<20
		if isWorthIt && span != current && !slices.Contains(spans, span) && t.window.take(r) == nil {
			spans = append(spans, span)
		}
	}
	return spans
}

// prefetch starts to bring a segment into the cache, unless all threads are busy
// with that. A failure is left for the segment's reader to meet.
func (t *Tree) prefetch(span format.Span, lead int) {
	select {
	case t.ahead.running <- struct{}{}:
	default:
		return
	}
	fetched := make(chan struct{})
	go func() {
		defer func() { <-t.ahead.running }()
		g, release, err := t.cache.hold(t.index, span)
		defer release()
		if err == nil {
			g.usage.lead.Store(int32(lead))
		}
		close(fetched)
		if err == nil {
			t.cache.decode(g, math.MaxInt)
		}
	}()
	if !t.ahead.slowSource {
		<-fetched
	}
}
