package tree

import (
	"iter"
	"slices"

	"github.com/huffar/huffar/format"
)

// readAhead prefetches the segments that a sequential reader needs next. It is called
// when the first of an entry's remaining records has been read from g.
//
// A reader counts as sequential once a quarter of a segment has been read. That needs no
// memory of who read what, so it works for any number of readers, and for reads that come
// slightly out of order. It prefetches one segment, and one more each time that the reader
// arrives at a prefetched one, up to a quarter of the cache.
func (t *Tree) readAhead(g *cached, rest []*format.Record) {
	depth := int(g.prefetchDepth.Load())
	if depth == 0 && g.served.Load() <= int64(g.Size()/4) || g.prefetchStarted.Load() {
		return
	}
	next := slices.Values(rest) // a reader of a single file may well want no other
	if t.reorder.isWalking() {
		next = t.recordsFrom(rest)
	} else if rest[len(rest)-1].Stored().Span() == g.Span {
		return
	}
	if g.prefetchStarted.Swap(true) { // another reader was quicker
		return
	}
	depth = min(depth+1, t.opts.Threads, t.opts.CacheSize/4/max(g.DecodedSize(), 1))
	for _, span := range t.nextSpans(g.Span, next, depth) {
		if !t.cache.parts.Has(part{span: span}) {
			t.prefetch(span, depth)
		}
	}
}

// nextSpans returns the first count segments, other than the current one, that the records need.
func (t *Tree) nextSpans(current format.Span, records iter.Seq[*format.Record], count int) (spans []format.Span) {
	left := 16 << 10 // records to look at
	for r := range records {
		if len(spans) == count || left == 0 {
			break
		}
		left--
		// A copy's segment is seldom worth more than that one piece.
		span := r.Stored().Span()
		isWorthIt := r.Data == format.Own || r.Data == format.Copy && r.Size >= 1<<20
		if isWorthIt && span != current && !slices.Contains(spans, span) && t.reorder.lookup(r) == nil {
			spans = append(spans, span)
		}
	}
	return spans
}

// prefetch starts to load and decode a segment, unless all threads are busy with
// that. A failure is left for the segment's reader to meet.
func (t *Tree) prefetch(span format.Span, depth int) {
	select {
	case t.prefetching <- struct{}{}:
	default:
		return
	}
	fetched := make(chan struct{})
	go func() {
		defer func() { <-t.prefetching }()
		g, release, err := t.cache.get(part{span: span}, nil)
		defer release()
		if err == nil {
			g.prefetchDepth.Store(int32(depth))
			defer func() { _ = t.cache.view(g, g.Len(), g.checkAhead) }()
		}
		close(fetched)
	}()
	if !t.opts.SlowSource {
		<-fetched
	}
}

// checkAhead spares the reader the CRCs. Restoring is too slow to do unasked, except
// for the first piece, which is the one that continues a large file.
func (g *cached) checkAhead() {
	for ordinal := 0; ordinal < g.Len() && (ordinal == 0 || !g.IsRecoded()); ordinal++ {
		_ = g.Check(ordinal) // the reader meets any fault again
	}
}
