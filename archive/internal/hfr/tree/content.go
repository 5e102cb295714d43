package tree

import (
	"cmp"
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

	p, l, err := t.choosePart(rest)
	if err != nil {
		return err
	}
	// After damage in a part, more is read: first from the segment's start, and then all of it.
	isPartial, err := t.usePart(p, l, rest, read)
	if job.IsDamage(err) && p.ordinal > 0 && l.NoteSolid(r.Stored()) {
		isPartial, err = t.usePart(part{span: p.span}, l, rest, read)
	}
	if job.IsDamage(err) && isPartial {
		_, err = t.usePart(part{span: p.span, checked: true}, nil, rest, read)
	}
	return err
}

// choosePart decides how much to read for the first of the records. The layout is nil for a whole segment.
func (t *Tree) choosePart(rest []*format.Record) (part, *layout, error) {
	r := rest[0]
	whole := part{span: r.Stored().Span()}
	if int64(r.Packed) > whole.span.Length/4*3 { // its table is not worth a read of its own
		return whole, nil, nil
	}
	g, isCached := t.cache.parts.Lookup(whole)
	if isCached && g.isComplete.Load() {
		return whole, nil, nil
	}
	l, err := t.cache.layoutOf(whole.span)
	if l == nil {
		return whole, nil, err
	}
	single := part{span: whole.span, ordinal: l.FirstNeeded(r.Stored())}
	if single.ordinal == 0 || t.cache.parts.Has(single) {
		return single, l, nil
	}
	// One who reads in order is better served by whole segments, which are read ahead.
	if l.isSequential(single.ordinal) || int64(r.Packed) > whole.span.Length/4 || t.opts.SlowSource && t.reorder.noteMiss(r, t.recordsFrom(rest)) {
		return whole, l, nil
	}
	return single, l, nil
}

// usePart is usePiece with a given part. It also reports whether that was read without its payload's CRC.
func (t *Tree) usePart(p part, l *layout, rest []*format.Record, read func(entry.Piece) int) (isPartial bool, fault error) {
	r := rest[0]
	end := int(r.Stored().Ordinal) + 1
	if p.ordinal == 0 && !t.cache.parts.Has(p) {
		t.loading <- struct{}{}
		defer func() { <-t.loading }()
	}
	g, release, err := t.cache.get(p, l)
	defer release()
	if err != nil {
		return false, err
	}
	if p.ordinal == 0 && !g.used.Swap(true) && t.reorder.noteMiss(r, t.recordsFrom(rest)) {
		end = math.MaxInt
	}
	err = t.cache.view(g, end, func() {
		var data []byte
		data, fault = g.Piece(r)
		if fault == nil {
			bytes := int64(read(index.PieceOf(r, data)))
			g.served.Add(bytes)
			if r.Data == format.Own {
				g.servedOwn.Add(bytes)
			}
		}
	})
	size := int64(g.Size())
	if p.ordinal > 0 {
		size = r.Size
	} else {
		t.readAhead(g, rest)
	}
	if t.opts.ReadsOnce && !t.opts.SlowSource && g.servedOwn.Load() >= size {
		t.cache.parts.Discard(p)
	}
	return g.IsPartial(), cmp.Or(err, fault)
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
