package index

import (
	"cmp"
	"iter"
	"sort"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Chain is the records of one entry, in order. It is never empty. Its records are
// shared and read-only, unless it is from a Catalog.
type Chain []*format.Record

// Joiner groups records into entries. The records may come in batches, in the
// order of the index or of the segments. The zero value is ready to use.
type Joiner struct {
	Open Chain // the entry that announces more records than have come, or nil
}

// Join yields the entries that this batch completes. They have not been checked.
func (j *Joiner) Join(records []*format.Record) iter.Seq[Chain] {
	return func(yield func(Chain) bool) {
		for len(records) > 0 {
			c := j.Open
			j.Open = nil
			if c == nil || c.Name() == records[0].Name {
				next := firstChain(records)
				records = records[len(next):]
				if c == nil {
					c = next
				} else {
					c = append(c, next...)
				}
			}
			if len(records) == 0 && c[len(c)-1].More {
				j.Open = c
			} else if !yield(c) {
				return
			}
		}
	}
}

// Chains groups records that all come in one batch.
func Chains(records []*format.Record) iter.Seq[Chain] {
	return func(yield func(Chain) bool) {
		for len(records) > 0 {
			c := firstChain(records)
			records = records[len(c):]
			if !yield(c) {
				return
			}
		}
	}
}

// firstChain holds the rule of grouping: an entry goes on while its records announce more of the same name.
func firstChain(records []*format.Record) Chain {
	n := 1
	for n < len(records) && records[n-1].More && records[n].Name == records[0].Name {
		n++
	}
	return records[:n:n]
}

// Pointers returns a pointer to each record of a table.
func Pointers(table []format.Record) []*format.Record {
	pointers := make([]*format.Record, len(table))
	for i := range table {
		pointers[i] = &table[i]
	}
	return pointers
}

// Name returns the entry's name.
func (c Chain) Name() string { return c[0].Name }

// Kind returns the entry's kind.
func (c Chain) Kind() format.Kind { return c[0].Kind }

// Size returns the length of the entry's content.
func (c Chain) Size() int64 { return c[len(c)-1].Start + c[len(c)-1].Size }

// Header returns the entry's header.
func (c Chain) Header() entry.Header { return entry.HeaderOf(c[0]) }

// Entry returns all that the records say.
func (c Chain) Entry() entry.Entry {
	e := entry.Entry{Header: c.Header(), Size: c.Size(), CRC: format.ContentCRC(c)}
	for _, r := range c {
		e.Packed += int64(r.Packed)
		switch {
		case IsStored(r):
			e.Method = codec.Method(r.Method)
		case r.Data == format.Hole:
			e.Holes = append(e.Holes, format.Span{Offset: r.Start, Length: r.Size})
		}
	}
	return e
}

// From returns the records from the one that holds an offset in the content. The result may be empty.
func (c Chain) From(offset int64) []*format.Record {
	return c[sort.Search(len(c), func(i int) bool { return c[i].Start+c[i].Size > offset }):]
}

// Memory returns about how many bytes it takes to hold the records.
func (c Chain) Memory() (bytes int64) {
	for _, r := range c {
		bytes += int64(r.Weight()) + job.RecordMemory
	}
	return bytes
}

// IsStored reports whether a record has a piece that lies in some segment.
func IsStored(r *format.Record) bool { return r.Data == format.Own || r.Data == format.Copy }

// PieceOf returns a record's piece. data is nil unless it is stored.
func PieceOf(r *format.Record, data []byte) entry.Piece {
	return entry.Piece{Start: r.Start, Size: r.Size, Data: data, Last: !r.More}
}

// ComparePlaces gives the order in which records are stored.
func ComparePlaces(a, b format.Place) int {
	return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.Ordinal, b.Ordinal))
}
