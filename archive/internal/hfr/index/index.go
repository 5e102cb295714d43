// Package index finds a huffar archive's entries by name. It groups records into
// entries ([Joiner]) and applies the rules that hold between records ([Checker]).
package index

import (
	"iter"
	"sort"

	"github.com/huffar/huffar/format"
)

// Index lists entries in the order of their names. It is safe for concurrent use.
type Index interface {
	// From yields the entries from the first at or after name. It ends after an error.
	From(name string) iter.Seq2[Chain, error]
	// Position returns a number below 1<<PositionBits for the name of an entry that
	// From has yielded. It is the same for the whole life of the Index.
	Position(name string) (int64, error)
	// NameAt is the inverse of Position. It returns "" if no record has the position.
	NameAt(position int64) (string, error)
	// Totals returns the number of entries and the size of their content.
	Totals() format.Totals
}

// The format's limits keep the positions in one archive below 1<<ArchiveBits. The
// bits above those tell apart the parts of an Index that combines several.
const (
	recordBits   = 17              // a page weighs at most 16 MiB, and a record at least 128
	ArchiveBits  = recordBits + 23 // the page table has at most 32 MiB, and a row at least 5 bytes
	PositionBits = ArchiveBits + 10
)

// First returns the first entry at or after name, or nil.
func First(x Index, name string) (Chain, error) {
	for c, err := range x.From(name) {
		return c, err
	}
	return nil, nil
}

// Sorted is an Index in memory. It applies no rules, and its From never fails.
type Sorted struct {
	Records []*format.Record // in the order of format.CompareRecords
	Sum     format.Totals
}

// Search returns the index of the first of the sorted records at or after name, and whether it has that name.
func Search(records []*format.Record, name string) (i int, found bool) {
	return sort.Find(len(records), func(i int) int { return format.CompareNames(name, records[i].Name) })
}

// From implements Index.
func (x *Sorted) From(name string) iter.Seq2[Chain, error] {
	return func(yield func(Chain, error) bool) {
		i, _ := Search(x.Records, name)
		Chains(x.Records[i:])(func(c Chain) bool { return yield(c, nil) })
	}
}

// Find returns the entry of this name, or nil.
func (x *Sorted) Find(name string) Chain {
	if i, found := Search(x.Records, name); found {
		return firstChain(x.Records[i:])
	}
	return nil
}

// Position implements Index.
func (x *Sorted) Position(name string) (int64, error) {
	// The Checker sees only neighbours, so a search can miss a name in an index that is out of order.
	i, found := Search(x.Records, name)
	if !found {
		return 0, OutOfOrder(name)
	}
	return int64(i), nil
}

// NameAt implements Index.
func (x *Sorted) NameAt(position int64) (string, error) {
	if position >= int64(len(x.Records)) {
		return "", nil
	}
	return x.Records[position].Name, nil
}

// Totals implements Index.
func (x *Sorted) Totals() format.Totals { return x.Sum }
