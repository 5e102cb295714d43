package read

import (
	"cmp"
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// fetcher gets the pieces of records, on all of a job's threads. It is for one goroutine.
type fetcher struct {
	job       *job.Job
	workers   *job.Workers
	memory    *memory
	source    segment.Source
	batchRoom [2][]byte // see decodeBatches

	// receiveForm, if set, also gets the form of the i-th record asked for, if that is recoded.
	receiveForm func(i int, form []byte)
	keepsForms  bool // in batches
}

func newFetcher(j *job.Job, source segment.Source) fetcher {
	return fetcher{job: j, workers: job.NewWorkers(j.Threads()), memory: newMemory(j), source: source}
}

// receiver takes the piece of the i-th record asked for, or the damage that has
// cost it. data is valid until it returns, and nil if nothing is stored.
type receiver func(worker, i int, data []byte, err error)

// fetch gives each record's piece to receive, in parallel and in no order. It
// decodes each segment once, and only the parts that are needed. An error that is not
// damage ends the job.
func (f *fetcher) fetch(records []*format.Record, receive receiver) error {
	var stored, unstored []int // positions in records
	for i, r := range records {
		if index.IsStored(r) {
			stored = append(stored, i)
		} else {
			unstored = append(unstored, i)
		}
	}

	spanOf := func(i int) format.Span { return records[i].Stored().Span() }
	slices.SortStableFunc(stored, func(a, b int) int {
		x, y := records[a].Stored(), records[b].Stored()
		return cmp.Or(cmp.Compare(x.Offset, y.Offset), cmp.Compare(x.Length, y.Length), cmp.Compare(x.Ordinal, y.Ordinal))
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
				group, err = f.fetchParts(worker, records, group, receive)
			}
			if err == nil && len(group) > 0 {
				err = f.fetchWhole(worker, records, group, receive)
			}
			if job.IsDamage(err) {
				for _, i := range group {
					receive(worker, i, nil, err)
				}
			} else if err != nil {
				f.job.Stop(err)
			}
		})
		stored = stored[n:]
		end = max(end, span.Offset+span.Length)
	}
	f.workers.All(len(unstored), func(worker, i int) { receive(worker, unstored[i], nil, nil) })
	return f.job.Err()
}

// fetchWhole serves the records at the positions in group, which are in order and in one segment, unless that fails.
func (f *fetcher) fetchWhole(worker int, records []*format.Record, group []int, receive receiver) error {
	count := int(records[group[len(group)-1]].Stored().Ordinal) + 1
	var decoded *segment.Segment
	err := f.withPayload(records[group[0]].Stored().Span(), func(g *segment.Segment) error {
		var hooks codec.Hooks
		if g.IsRecoded() {
			hooks = f.sharing(worker)
		}
		g.Decode(count, f.memory.decoded.Get, hooks)
		decoded = g
		return nil
	})
	if err != nil {
		return err
	}
	defer f.memory.decoded.Put(decoded.Data)
	f.workers.Share(worker, len(group), func(worker, i int) {
		r := records[group[i]]
		data, err := decoded.Piece(r)
		if err == nil && r.Expanded > 0 && f.receiveForm != nil {
			f.receiveForm(group[i], decoded.Form(r))
		}
		receive(worker, group[i], data, err)
	})
	return nil
}

// sharing returns hooks that lend the codec the idle workers.
func (f *fetcher) sharing(worker int) codec.Hooks {
	return codec.Hooks{Parallel: func(count int, task func(int)) {
		f.workers.Share(worker, count, func(_, i int) { task(i) })
	}}
}

// withPayload reads the segment at span, whose payload is valid until use returns.
func (f *fetcher) withPayload(span format.Span, use func(*segment.Segment) error) error {
	if err := cmp.Or(f.job.Err(), f.memory.need(span, 0)); err != nil {
		return err
	}
	room := f.memory.payloads.Get(int(span.Length))
	defer f.memory.payloads.Put(room)
	g, err := f.source.ReadSegment(span, room)
	if err == nil {
		err = f.memory.admit(g)
	}
	if err != nil {
		return err
	}
	if g.Fault != nil {
		f.job.Damage(g.Fault)
	}
	return use(g)
}
