package store

import (
	"cmp"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// Each implements entry.Archive.
func (a *Archive) Each(s entry.Selector, fn func(*entry.Entry, io.Reader) error) error {
	give := func(c Chain, content *entry.Content) error { return fn(c.Entry(), content) }
	var last format.Place // entries up to here have been given
	var err error
	if a.isStream && !s.MayGlob() { // whether a name is a glob is known only at the end
		last, err = a.eachArriving(s, give)
	} else {
		err = a.needIndexFor(s, a.keepAll)
	}
	if err != nil {
		return err
	}

	if s.IsAll() && !a.surveyed {
		return a.eachInBatches(give)
	}

	var rest []Chain
	err = a.selectWhole(s, func(c Chain) error {
		if comparePlaces(c[0].Home, last) <= 0 {
			return nil
		}
		rest = append(rest, c)
		return a.holdChain(c)
	})
	if err != nil {
		return err
	}
	sortAsStored(rest)
	a.job.Expect(totalSize(rest))
	return a.inOrder(rest, give)
}

// arrival is a segment that a survey has come to.
type arrival struct {
	records []format.Record
	kept    chan struct{} // closed once its payload can be fetched
}

// eachArriving surveys a stream, and meanwhile calls fn for each selected entry
// whose last record has arrived, so that its size is known. That stops at the
// first damage, since only the end can tell what is lost. It returns the place
// of the last entry that it has dealt with.
func (a *Archive) eachArriving(s entry.Selector, fn func(Chain, *entry.Content) error) (last format.Place, err error) {
	// The survey has a's workers and index.
	early := newFetcher(a.job)
	early.index = &index{frames: a.frames, tables: map[int64][]format.Record{}}

	arrivals := make(chan arrival, 2*a.workers.Count())
	var surveyErr error
	go func() {
		defer close(arrivals)
		_, surveyErr = a.survey(func(g *segment) visit {
			kept := make(chan struct{})
			if !a.job.Damaged() {
				arrivals <- arrival{g.records, kept}
			}
			return visit{run: func(int) {
				a.frames.Keep(g.frame)
				close(kept)
			}}
		})
	}()
	defer func() {
		if err != nil {
			a.job.Stop(err)
		}
		for range arrivals { // waits for the survey to end
		}
		err = cmp.Or(err, surveyErr)
	}()

	var open Chain // has more records to come
	for first := range arrivals {
		// Taking all that are there gives the workers a segment each.
		batch := []arrival{first}
		for range len(arrivals) {
			batch = append(batch, <-arrivals)
		}
		var chains []Chain
		for _, arrived := range batch {
			<-arrived.kept
			early.index.tables[arrived.records[0].Home.Offset] = arrived.records
			for i := range arrived.records {
				open = append(open, &arrived.records[i])
				if open[len(open)-1].More {
					continue
				}
				if format.CheckEntry(open) != nil {
					return last, nil // the survey reports it
				}
				chains, open = append(chains, open), nil
			}
		}
		var selected []Chain
		for _, c := range chains {
			last = c[0].Home
			if s.Selects(c.Name(), c.Kind()) {
				selected = append(selected, c)
			}
		}
		if err := early.inOrder(selected, fn); err != nil {
			return last, err
		}
	}
	return last, nil
}
