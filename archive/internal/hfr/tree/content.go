package tree

import (
	"iter"
	"math"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// ReadAt fills p from an entry's content, which must be long enough.
func (t *Tree) ReadAt(c index.Chain, p []byte, offset int64) (n int, err error) {
	if t.readAt != nil {
		return t.readAt(c, p, offset)
	}
	err = t.archive.Broken(c.Name())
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
// unless that is lost. read returns how many bytes it took.
func (t *Tree) usePiece(rest []*format.Record, read func(entry.Piece) int) error {
	r := rest[0]
	if data := t.reorder.lookup(r); data != nil || !index.IsStored(r) {
		read(index.PieceOf(r, data))
		return nil
	}

	span, count := r.Stored().Span(), int(r.Stored().Ordinal)+1
	if !t.cache.segments.Has(span) {
		t.loading <- struct{}{}
		defer func() { <-t.loading }()
	}
	g, release, err := t.cache.get(span)
	defer release()
	if err != nil {
		return err
	}
	if isFirst := !g.used.Swap(true); isFirst && t.reorder.noteMiss(r, t.recordsFrom(rest)) {
		count = math.MaxInt
	}
	t.cache.view(g, count, func() {
		var data []byte
		data, err = g.Piece(r)
		if err == nil {
			bytes := int64(read(index.PieceOf(r, data)))
			g.served.Add(bytes)
			if r.Data == format.Own {
				g.servedOwn.Add(bytes)
			}
		}
	})
	if t.opts.ReadsOnce && !t.opts.SlowSource && g.servedOwn.Load() >= int64(g.Size()) {
		t.cache.segments.Discard(span)
	}
	t.readAhead(g, rest)
	return err
}

// recordsFrom yields the remaining records of an entry, and then those of the
// entries after it. It ends at an error, which is left to whoever needs that page.
func (t *Tree) recordsFrom(rest []*format.Record) iter.Seq[*format.Record] {
	return func(yield func(*format.Record) bool) {
		for _, r := range rest {
			if !yield(r) {
				return
			}
		}
		for c, err := range t.After(rest[0].Name) {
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
