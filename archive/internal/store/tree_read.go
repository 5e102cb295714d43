package store

import (
	"iter"
	"math"
	"sort"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// From returns the records from the one that holds an offset in the content on.
// The result may be empty.
func (c Chain) From(offset int64) []*format.Record {
	return c[sort.Search(len(c), func(i int) bool { return c[i].Start+c[i].Size > offset }):]
}

// ReadAt fills p from an entry's content, which is long enough.
func (t *Tree) ReadAt(c Chain, p []byte, offset int64) (n int, err error) {
	err = t.index.broken[c.Name()]
	for rest := c.From(offset); n < len(p) && err == nil; rest = rest[1:] {
		err = t.usePiece(rest, func(piece entry.Piece) int {
			copied := piece.CopyTo(p[n:], offset+int64(n))
			n += copied
			return copied
		})
	}
	if job.IsDamage(err) {
		return n, job.Lost(c.Name(), err)
	}
	return n, err
}

// usePiece calls read with the piece of the first of an entry's remaining records,
// unless it fails. read returns how many bytes it took.
func (t *Tree) usePiece(rest []*format.Record, read func(entry.Piece) int) error {
	r := rest[0]
	if !isStored(r) {
		read(pieceOf(r, nil))
		return nil
	}
	if err := t.index.lost[r.Stored()]; err != nil {
		return err
	}
	if data := t.window.take(r); data != nil {
		read(pieceOf(r, data))
		return nil
	}

	span, count := r.Stored().Span(), int(r.Stored().Ordinal)+1
	if !t.cache.segments.has(span) {
		t.loading <- struct{}{}
		defer func() { <-t.loading }()
	}
	g, release, err := t.cache.hold(t.index, span)
	defer release()
	if err != nil {
		return err
	}
	isFirst := !g.usage.used.Swap(true)
	if isFirst && t.window.missed(r, t.recordsFrom(rest)) {
		count = math.MaxInt
	}
	t.cache.view(g, count, func(decoded *segment) {
		var data []byte
		data, err = decoded.piece(r)
		if err == nil {
			g.usage.count(r, read(pieceOf(r, data)))
		}
	})
	if t.dropsSpent && g.usage.servedOwn.Load() >= int64(g.size) {
		t.cache.segments.discard(span)
	}
	t.readAhead(g, rest)
	return err
}

// recordsFrom yields the remaining records of an entry, and then those of the
// entries after it. It ends at an error: whoever needs that page hears of it.
func (t *Tree) recordsFrom(rest []*format.Record) iter.Seq[*format.Record] {
	return func(yield func(*format.Record) bool) {
		for _, r := range rest {
			if !yield(r) {
				return
			}
		}
		for c, err := range t.EntriesAfter(rest[0].Name) {
			if err != nil {
				return
			}
			for _, r := range c {
				if !yield(r) {
					return
				}
			}
		}
	}
}
