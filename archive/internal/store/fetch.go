package store

import (
	"cmp"
	"slices"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// fetcher gets the pieces of records, on all of a job's threads. It is for one goroutine.
type fetcher struct {
	job     *job.Job
	workers *job.Workers
	cache   *cache
	memory  *allowance
	index   *index
	runs    [2][]byte // room for inOrder's pieces
	share   int64     // of such a run, for each worker
}

func newFetcher(j *job.Job) fetcher {
	memory := &allowance{job: j, cache: newPassingCache(j.Threads())}
	memory.cache.admit = memory.admit
	return fetcher{job: j, workers: job.NewWorkers(j.Threads()), cache: memory.cache, memory: memory, share: 8 << 20}
}

// receiver takes the piece of the i-th record asked for, or the damage that has
// cost it. data is good until it returns, and nil if nothing is stored.
type receiver func(worker, i int, data []byte, err error)

// fetch gives each record's piece to receive, in parallel and in no order. It
// decodes each segment once, and only as far as needed. An error that is not
// damage ends the job.
func (f *fetcher) fetch(records []*format.Record, receive receiver) error {
	var stored, bare []int // positions in records
	for i, record := range records {
		if isStored(record) {
			stored = append(stored, i)
		} else {
			bare = append(bare, i)
		}
	}

	spanOf := func(i int) format.Span { return records[i].Stored().Span() }
	slices.SortStableFunc(stored, func(a, b int) int {
		return cmp.Or(cmp.Compare(spanOf(a).Offset, spanOf(b).Offset), cmp.Compare(spanOf(a).Length, spanOf(b).Length))
	})
	for end := int64(0); len(stored) > 0 && f.job.Err() == nil; {
		span, n := spanOf(stored[0]), 1
		for n < len(stored) && spanOf(stored[n]) == span {
			n++
		}
		group, overlaps := stored[:n], span.Offset < end
		f.workers.Go(func(worker int) {
			var err error
			if overlaps { // or a crafted index could have the same bytes read over and over
				err = job.ErrorAt(span.Offset, job.Broken(47, "the index has segments that overlap"))
			} else {
				err = f.fetchSegment(worker, span, records, group, receive)
			}
			if job.IsDamage(err) {
				for _, i := range group {
					receive(worker, i, nil, err)
				}
			} else if err != nil {
				f.job.Stop(err)
			}
		})
		stored, end = stored[n:], max(end, span.Offset+span.Length)
	}
	f.workers.All(len(bare), func(worker, i int) { receive(worker, bare[i], nil, nil) })
	return f.job.Err()
}

// fetchSegment serves the records at the positions in group, unless it fails.
func (f *fetcher) fetchSegment(worker int, span format.Span, records []*format.Record, group []int, receive receiver) error {
	if err := f.memory.admit(&segment{span: span}); err != nil {
		return err
	}
	count := 0
	for _, i := range group {
		count = max(count, int(records[i].Stored().Ordinal)+1)
	}
	return f.cache.use(f.index, span, count, func(g *segment) {
		if g.fault != nil {
			f.job.Damage(g.fault)
		}
		f.workers.Share(worker, len(group), func(worker, i int) {
			data, err := g.piece(records[group[i]])
			receive(worker, group[i], data, err)
		})
	})
}
