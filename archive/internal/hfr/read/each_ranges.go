package read

import (
	"maps"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/format"
)

// segmentRange describes the entries that start in a range of segments.
type segmentRange struct {
	firstOffset, lastOffset int64
	firstName, lastName     string // bound the part of the index that lists them
	memory                  int64
}

func (r *segmentRange) extend(next *segmentRange) {
	r.lastOffset = next.lastOffset
	r.memory += next.memory
	r.firstName = slices.MinFunc([]string{r.firstName, next.firstName}, format.CompareNames)
	r.lastName = slices.MaxFunc([]string{r.lastName, next.lastName}, format.CompareNames)
}

// eachByRanges gives every entry in stored order. If their records would take too much
// of the budget, it holds those of one range of segments at a time, and reads that part
// of the index again. Entries are mostly stored by name, so the parts rarely overlap.
func (a *Archive) eachByRanges(all entry.Selector, fn contentFunc) error {
	limit := a.memory.left().Bytes() / 3
	var chains []index.Chain
	var total int64
	segments := map[int64]*segmentRange{}
	err := a.selectIntact(all, func(c index.Chain) error {
		offset := c[0].Home.Offset
		r := segments[offset]
		if r == nil {
			r = &segmentRange{firstOffset: offset, lastOffset: offset, firstName: strings.Clone(c.Name())}
			segments[offset] = r
		}
		r.lastName = c.Name()
		r.memory += c.Memory()
		total += c.Memory()
		chains = append(chains, c)
		if total > limit {
			chains = nil
			r.lastName = strings.Clone(r.lastName) // or it would keep its page's names in memory
		}
		return nil
	})
	if err != nil {
		return err
	}
	a.job.Expect(max(0, a.Totals().Size))
	if total <= limit {
		return a.giveHeld(chains, total, fn)
	}

	for offsets := slices.Sorted(maps.Keys(segments)); len(offsets) > 0 && err == nil; {
		r := segments[offsets[0]]
		for offsets = offsets[1:]; len(offsets) > 0 && r.memory+segments[offsets[0]].memory <= limit; offsets = offsets[1:] {
			r.extend(segments[offsets[0]])
		}
		chains, err = a.readRange(r)
		if err == nil {
			err = a.giveHeld(chains, r.memory, fn)
		}
	}
	return err
}

// readRange copies the records, so that they don't keep whole pages in memory.
func (a *Archive) readRange(r *segmentRange) (chains []index.Chain, err error) {
	for c, err := range a.From(r.firstName) {
		if err != nil {
			return nil, err
		}
		if format.CompareNames(c.Name(), r.lastName) > 0 {
			break
		}
		if offset := c[0].Home.Offset; offset < r.firstOffset || offset > r.lastOffset || a.found.Load().lossOf(c) != nil {
			continue
		}
		copied, name := make(index.Chain, len(c)), strings.Clone(c.Name())
		for i, record := range c {
			copied[i] = new(*record)
			copied[i].Name = name
		}
		chains = append(chains, copied)
	}
	return chains, a.job.Err()
}

// giveHeld is inStoredOrder, with the records' memory counted meanwhile.
func (a *Archive) giveHeld(chains []index.Chain, memory int64, fn contentFunc) error {
	if a.found.Load() == nil { // a survey has counted its records
		defer a.memory.held.Add(-memory)
	}
	if err := a.holdChains(memory); err != nil {
		return err
	}
	return a.inStoredOrder(chains, fn)
}
