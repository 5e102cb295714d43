package read

import (
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/format"
)

// Segments reads the whole archive, and calls fn for each segment that it finds.
func (a *Archive) Segments(fn func(*segment.Layout)) error {
	_, err := a.surveyFirst(func(g *scanned) visit {
		fn(g.Layout)
		return visit{}
	})
	return err
}

// Pieces calls fn for each piece of the entry that has exactly the one name in s.
// For one that is stored, it also gives a description.
func (a *Archive) Pieces(s *selection.Selector, fn func(r *format.Record, d segment.Description)) error {
	if err := a.needIndex(s, a.keepAll); err != nil {
		return err
	}
	c, found, err := selection.Exact(a.job, s, a)
	if !found {
		return err
	}
	for _, r := range c {
		var d segment.Description
		if index.IsStored(r) {
			err = a.withPayload(r.Stored().Span(), func(g *segment.Segment) (err error) {
				d, err = g.Describe(r)
				return err
			})
		}
		switch {
		case job.IsDamage(err):
			return job.Lost(c.Name(), err)
		case err != nil:
			return err
		case r.Data != format.NoData:
			fn(r, d)
		}
	}
	return a.found.Load().lossOf(c)
}
