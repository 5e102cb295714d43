package store

import (
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Verify implements entry.Archive.
func (a *Archive) Verify(fn func(*entry.Entry, io.Reader) error) (job.Stats, error) {
	a.expectAll()
	s, err := a.survey(func(g *segment) visit {
		return visit{decode: true, run: func(int) {
			var totals format.Totals
			for i := range g.records {
				totals.Count(&g.records[i])
			}
			a.job.Advance(totals.Size)
			if fn != nil || a.frames.IsSliced() {
				a.frames.Keep(g.frame)
			}
		}}
	})
	if err == nil {
		err = s.checkPieces(farSlices(a.index))
	}
	if err != nil {
		return job.Stats{}, err
	}

	if fn == nil && !a.job.Damaged() && len(a.index.lost) == 0 && !a.job.NamesEntries() {
		return job.Stats{Entries: s.totals.Entries, Size: s.totals.Size, Packed: a.length}, a.job.Err()
	}

	var whole, lost []Chain // only for fn
	var totals format.Totals
	for c := range a.index.inMemoryFrom("") {
		if fault := a.index.fault(c); fault != nil {
			a.job.Damage(fault)
			lost = append(lost, c)
			continue
		}
		for _, r := range c {
			totals.Count(r)
		}
		a.job.Handled(c.Name())
		if fn != nil {
			whole = append(whole, c)
		}
	}
	stats := job.Stats{Entries: totals.Entries, Size: totals.Size, Packed: a.length}
	if fn == nil {
		return stats, a.job.Err()
	}

	for _, c := range lost {
		if err := fn(&entry.Entry{Header: c.Header(), Fault: a.index.fault(c)}, nil); err != nil {
			return stats, err
		}
	}
	sortAsStored(whole)
	a.job.Expect(totals.Size)
	return stats, a.inOrder(whole, func(c Chain, content *entry.Content) error { return fn(c.Entry(), content) })
}

// farSlices returns the slices of other segments' pieces, unless their entries are known to be lost.
func farSlices(x *index) (slices []*format.Record) {
	for _, r := range x.records {
		if r.Slice && r.Source.Offset != r.Home.Offset && x.fault(Chain{r}) == nil {
			slices = append(slices, r)
		}
	}
	return slices
}
