package read

import (
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Verify implements entry.Archive.
func (a *Archive) Verify(fn func(*entry.Entry, io.Reader) error) (job.Stats, error) {
	found, err := a.surveyFirst(func(g *scanned) visit {
		return visit{decode: true, run: func(int) {
			var totals format.Totals
			for i := range g.records {
				totals.Count(&g.records[i])
			}
			a.job.Advance(totals.Size)
			if fn != nil || a.IsSliced() {
				a.Keep(g.frame)
			}
		}}
	})
	if err == nil {
		err = a.checkPieces(found, farSlices(found))
	}
	if err != nil {
		return job.Stats{}, err
	}
	if fn == nil && !a.job.Damaged() && len(found.lost) == 0 && !a.job.NamesEntries() {
		return job.Stats{Entries: found.Sum.Entries, Size: found.Sum.Size, Packed: a.length}, a.job.Err()
	}

	var intact []index.Chain // only for fn
	var totals format.Totals
	for c := range index.Chains(found.Records) {
		loss := found.lossOf(c)
		if loss != nil {
			a.job.Damage(loss)
			if fn != nil && err == nil {
				err = fn(&entry.Entry{Header: c.Header(), Fault: loss}, nil)
			}
			continue
		}
		for _, r := range c {
			totals.Count(r)
		}
		a.job.Handled(c.Name())
		if fn != nil {
			intact = append(intact, c)
		}
	}
	if err == nil {
		a.expect(intact)
		err = a.inStoredOrder(intact, func(c index.Chain, content *entry.Content) error { return fn(new(c.Entry()), content) })
	}
	return job.Stats{Entries: totals.Entries, Size: totals.Size, Packed: a.length}, err
}

// farSlices returns the slices of other segments' pieces, unless their entries are known to be lost.
func farSlices(found *findings) (slices []*format.Record) {
	for _, r := range found.Records {
		if r.Slice && r.Source.Offset != r.Home.Offset && found.lossOf(index.Chain{r}) == nil {
			slices = append(slices, r)
		}
	}
	return slices
}
