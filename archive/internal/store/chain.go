package store

import (
	"cmp"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Chain is the records of one entry, in order. It is never empty. Unless it is
// from a Catalog, its records are shared, and only read.
type Chain []*format.Record

// Name returns the entry's name.
func (c Chain) Name() string { return c[0].Name }

// Kind returns the entry's kind.
func (c Chain) Kind() format.Kind { return c[0].Kind }

// Size returns the length of the entry's content.
func (c Chain) Size() int64 { return c[len(c)-1].Start + c[len(c)-1].Size }

// Header returns the entry's header.
func (c Chain) Header() entry.Header { return entry.HeaderOf(c[0]) }

// Entry returns all that the records say.
func (c Chain) Entry() *entry.Entry { return new(c.entry()) }

func (c Chain) entry() entry.Entry {
	e := entry.Entry{Header: c.Header(), Size: c.Size(), CRC: format.ContentCRC(c)}
	for _, r := range c {
		e.Packed += int64(r.Packed)
		switch {
		case isStored(r):
			e.Method = codec.Method(r.Method)
		case r.Data == format.Hole:
			e.Holes = append(e.Holes, format.Span{Offset: r.Start, Length: r.Size})
		}
	}
	return e
}

func totalSize(chains []Chain) int64 {
	var totals format.Totals // which doesn't overflow
	for _, c := range chains {
		totals.Count(&format.Record{Size: c.Size()})
	}
	return totals.Size
}

func comparePlaces(a, b format.Place) int {
	return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.Ordinal, b.Ordinal))
}

// sortAsStored gives entries the order that is cheapest to read.
func sortAsStored(chains []Chain) {
	slices.SortFunc(chains, func(a, b Chain) int { return comparePlaces(a[0].Home, b[0].Home) })
}
