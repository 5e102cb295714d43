package store

import (
	"maps"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/format"
)

// A batch is the entries that start in a range of segments.
type batch struct {
	firstSegment, lastSegment int64  // offsets
	firstName, lastName       string // bound the part of the index that lists them
	memory                    int64
}

func (b *batch) extend(next *batch) {
	b.lastSegment = next.lastSegment
	b.memory += next.memory
	if format.CompareNames(next.firstName, b.firstName) < 0 {
		b.firstName = next.firstName
	}
	if format.CompareNames(next.lastName, b.lastName) > 0 {
		b.lastName = next.lastName
	}
}

// eachInBatches gives every entry in stored order. If their records would take
// too much of the budget, it holds one batch at a time, and reads that part of the
// index again. Entries are mostly stored by name, so the parts rarely overlap.
func (a *Archive) eachInBatches(give func(Chain, *entry.Content) error) error {
	limit := a.memory.left().Bytes() / 3
	var all []Chain
	var total int64
	segments := map[int64]*batch{}
	err := a.selectWhole(selection.All(), func(c Chain) error {
		offset, memory := c[0].Home.Offset, c.memory()
		b := segments[offset]
		if b == nil {
			b = &batch{firstSegment: offset, lastSegment: offset, firstName: strings.Clone(c.Name())}
			segments[offset] = b
		}
		b.lastName = c.Name()
		b.memory += memory
		total += memory
		if total <= limit {
			all = append(all, c)
		} else {
			all = nil
			b.lastName = strings.Clone(b.lastName) // or it would keep its page's names in memory
		}
		return nil
	})
	if err != nil {
		return err
	}
	a.expectAll()
	if total <= limit {
		return a.giveBatch(all, total, give)
	}

	for offsets := slices.Sorted(maps.Keys(segments)); len(offsets) > 0; {
		b := segments[offsets[0]]
		for offsets = offsets[1:]; len(offsets) > 0 && b.memory+segments[offsets[0]].memory <= limit; offsets = offsets[1:] {
			b.extend(segments[offsets[0]])
		}
		chains, err := a.readBatch(b)
		if err == nil {
			err = a.giveBatch(chains, b.memory, give)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readBatch copies the records, so that they don't keep whole pages in memory.
func (a *Archive) readBatch(b *batch) (chains []Chain, err error) {
	for c, err := range (fallbackIndex{a}).From(b.firstName) {
		if err != nil {
			return nil, err
		}
		if format.CompareNames(c.Name(), b.lastName) > 0 {
			break
		}
		if offset := c[0].Home.Offset; offset < b.firstSegment || offset > b.lastSegment || a.index.fault(c) != nil {
			continue
		}
		copied, name := make(Chain, len(c)), strings.Clone(c.Name())
		for i, r := range c {
			copied[i] = new(*r)
			copied[i].Name = name
		}
		chains = append(chains, copied)
	}
	return chains, a.job.Err()
}

func (a *Archive) giveBatch(chains []Chain, memory int64, give func(Chain, *entry.Content) error) error {
	if !a.surveyed { // a survey has counted its records
		if err := a.memory.hold("reading so many entries", memory); err != nil {
			return err
		}
		defer a.memory.held.Add(-memory)
	}
	sortAsStored(chains)
	return a.inOrder(chains, give)
}
