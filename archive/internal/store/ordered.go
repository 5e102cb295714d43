package store

import (
	"cmp"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// inOrder calls fn for each entry with its content, and counts that as done. An
// entry whose first piece is lost is reported instead; a later loss is an error
// from the content.
//
// Pieces are fetched a run at a time, one run ahead of fn. So however entries
// jump between segments, none is decoded more than once for each run's output.
func (f *fetcher) inOrder(chains []Chain, fn func(Chain, *entry.Content) error) error {
	var stored []*format.Record
	for _, c := range chains {
		for _, r := range c {
			if isStored(r) {
				stored = append(stored, r)
			}
		}
	}

	queue := &pieceQueue{job: f.job, runs: make(chan []fetched)}
	go f.fetchRuns(stored, queue.runs)
	var err error
	for i := 0; i < len(chains) && err == nil; i++ {
		err = queue.give(chains[i], fn)
	}
	if err != nil {
		f.job.Stop(err)
	}
	for range queue.runs { // waits for fetchRuns to end
	}
	return cmp.Or(err, f.job.Err())
}

// fetched is a stored piece, or why it can't be had.
type fetched struct {
	data []byte
	err  error
}

func (f *fetcher) fetchRuns(records []*format.Record, runs chan<- []fetched) {
	defer close(runs)
	// The channel has no buffer, so a run is taken only when the one before it
	// is used up, and that one's room is free again.
	for turn := 0; len(records) > 0; turn ^= 1 {
		n, size := f.nextRun(records)
		if int64(cap(f.runs[turn])) < size {
			if err := f.memory.hold("reading entries in order", size-int64(cap(f.runs[turn]))); err != nil {
				f.job.Stop(err)
				return
			}
			f.runs[turn] = buffer.New(int(size))
		}
		run, room := make([]fetched, n), f.runs[turn][:size]
		for i := range run {
			run[i].data, room = room[:records[i].Size], room[records[i].Size:]
		}
		err := f.fetch(records[:n], func(_, i int, data []byte, err error) {
			copy(run[i].data, data)
			run[i].err = err
		})
		if err != nil {
			return
		}
		runs <- run
		records = records[n:]
	}
}

// nextRun returns how many records keep all workers busy, and the size of their
// pieces. A run ends between segments where it can.
func (f *fetcher) nextRun(records []*format.Record) (n int, size int64) {
	most := max(1, f.job.Memory().Bytes()/8) // a larger piece makes a run by itself
	target := min(most, int64(min(max(f.workers.Count(), 2), 16))*f.share)
	most = min(most, target+format.MaxSegment)
	for ; n < len(records); n++ {
		if n > 0 && size+records[n].Size > most || size >= target && records[n].Stored().Offset != records[n-1].Stored().Offset {
			break
		}
		size += records[n].Size
	}
	return n, size
}

// pieceQueue hands out fetched pieces in order.
type pieceQueue struct {
	job  *job.Job
	runs chan []fetched // closed early only if the job has ended
	run  []fetched      // what is left of the latest
}

func (q *pieceQueue) next() fetched {
	if len(q.run) == 0 {
		q.run = <-q.runs
	}
	if len(q.run) == 0 {
		return fetched{err: q.job.Err()}
	}
	piece := q.run[0]
	q.run = q.run[1:]
	return piece
}

// give calls fn for the entry whose pieces are next, and drops those that it leaves unread.
func (q *pieceQueue) give(c Chain, fn func(Chain, *entry.Content) error) error {
	rest := c
	content := entry.NewContent(q.job.Context(), func() (entry.Piece, error) {
		if len(rest) == 0 {
			return entry.Piece{}, io.EOF
		}
		r := rest[0]
		rest = rest[1:]
		q.job.Advance(r.Size)
		if !isStored(r) {
			return pieceOf(r, nil), nil
		}
		piece := q.next()
		if job.IsDamage(piece.err) {
			return entry.Piece{}, job.Lost(r.Name, piece.err)
		}
		return pieceOf(r, piece.data), piece.err
	})

	switch err := content.Ready(); {
	case q.job.Err() != nil:
		return q.job.Err()
	case job.IsDamage(err):
		q.job.Damage(err)
	default:
		if err := fn(c, content); err != nil {
			return err
		}
	}
	for _, unread := range rest {
		if isStored(unread) {
			q.next()
		}
	}
	rest = nil // content that is read too late must not take another entry's pieces
	return nil
}
