package read

import (
	"cmp"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/format"
)

// Each implements entry.Archive.
func (a *Archive) Each(s entry.Selector, fn func(*entry.Entry, io.Reader) error) (err error) {
	give := func(c index.Chain, content *entry.Content) error { return fn(new(c.Entry()), content) }
	var last format.Place           // entries up to here have been given
	if a.isStream && !s.MayGlob() { // whether a name is a glob is known only at the end
		last, err = a.eachArriving(s, give)
	} else {
		err = a.needIndex(s, a.keepAll)
	}
	if err != nil {
		return err
	}
	if s.IsAll() && a.found.Load() == nil {
		return a.eachByRanges(s, give)
	}

	var rest []index.Chain
	err = a.selectIntact(s, func(c index.Chain) error {
		if index.ComparePlaces(c[0].Home, last) <= 0 {
			return nil
		}
		rest = append(rest, c)
		return a.holdChains(c.Memory())
	})
	if err != nil {
		return err
	}
	a.expect(rest)
	return a.inStoredOrder(rest, give)
}

// inStoredOrder sorts the entries into the order that is cheapest to read, and gives them to fn.
func (a *Archive) inStoredOrder(chains []index.Chain, fn contentFunc) error {
	slices.SortFunc(chains, func(a, b index.Chain) int { return index.ComparePlaces(a[0].Home, b[0].Home) })
	return a.inOrder(chains, fn)
}

// arrival is a segment of a stream.
type arrival struct {
	records []format.Record
	kept    chan struct{} // closed once its payload can be fetched
}

// eachArriving surveys a stream, and meanwhile calls fn for each selected entry
// whose last record has arrived, so that its size is known. That stops at the
// first damage, since only the end can tell what is lost. It returns the place
// of the last entry that it has dealt with.
func (a *Archive) eachArriving(s entry.Selector, fn contentFunc) (last format.Place, err error) {
	arrivals := make(chan arrival, 2*a.workers.Count())
	var surveyErr error
	go func() {
		defer close(arrivals)
		_, surveyErr = a.needSurvey(func(g *scanned) visit {
			kept := make(chan struct{})
			if !a.job.Damaged() {
				arrivals <- arrival{g.records, kept}
			}
			return visit{run: func(int) {
				a.Keep(g.frame)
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

	arrived := newFindings(a.Reader)
	early := newFetcher(a.job, arrived) // the survey has a's workers
	var joiner index.Joiner
	for next := range arrivals {
		var selected []index.Chain
		given := last
		// Taking all that are waiting gives the workers a segment each.
		for waiting := len(arrivals); ; waiting-- {
			<-next.kept
			arrived.tables[next.records[0].Home.Offset] = next.records
			for c := range joiner.Join(index.Pointers(next.records)) {
				if new(index.Checker).Check(c) != nil {
					return given, nil // the survey reports it
				}
				last = c[0].Home
				if s.Selects(c.Name(), c.Kind()) {
					selected = append(selected, c)
				}
			}
			if waiting == 0 {
				break
			}
			next = <-arrivals
		}
		if err := early.inOrder(selected, fn); err != nil {
			return last, err
		}
	}
	return last, nil
}
