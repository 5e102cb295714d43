package archive

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/format"
)

// each calls fn for the selected entries in the order in which they were
// added, with their content. It returns only a fatal error.
func (s *Source) each(ctx context.Context, opts *ReadOptions, report *reporter, fn func(entry, io.Reader) error) error {
	return readReporting(ctx, s, orDefault(opts), report, func(r *reading, s *selector) error {
		if err := r.needIndex(r.spoolAll); err != nil {
			return err
		}
		entries, err := r.collect(nil, s)
		if err != nil {
			return err
		}
		return r.inOrder(asAdded(entries), func(e entry, content *entryContent) error { return fn(e, content) })
	})
}

// asAdded sorts entries into the order that is cheapest to read.
func asAdded(entries []entry) []entry {
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a[0].Home.Offset, b[0].Home.Offset), cmp.Compare(a[0].Home.Ordinal, b[0].Home.Ordinal))
	})
	return entries
}

func (r *reading) collect(entries []entry, s *selector) ([]entry, error) {
	err := r.visit(s, func(e entry) error {
		entries = append(entries, e)
		return nil
	})
	return entries, err
}

// inOrder calls fn for each entry with its content, and counts the progress. An
// entry whose first piece is lost is reported instead; a later loss is an error
// from the content.
//
// Pieces are fetched a run at a time, one run ahead of fn. So however entries
// jump between segments, none is decoded more than once for each run's output.
func (r *reading) inOrder(entries []entry, fn func(entry, *entryContent) error) error {
	var stored []*format.Record
	for _, e := range entries {
		for _, record := range e {
			if isStored(record) {
				stored = append(stored, record)
			}
		}
	}
	r.report.progress(0, totalSize(entries))

	queue := &pieceQueue{ctx: r.ctx, runs: make(chan []fetched)}
	go r.fetchRuns(stored, queue.runs)
	err := r.giveContents(entries, queue, fn)
	if err != nil {
		r.stop(err)
	}
	for range queue.runs { // waits for fetchRuns to end
	}
	return cmp.Or(err, context.Cause(r.ctx))
}

func (r *reading) giveContents(entries []entry, queue *pieceQueue, fn func(entry, *entryContent) error) error {
	for _, e := range entries {
		content := &entryContent{name: e.name(), rest: e, queue: queue, report: r.report}
		if err := content.advance(); isDamage(err) {
			r.report.fail(err)
		} else if err := cmp.Or(context.Cause(r.ctx), fn(e, content)); err != nil {
			return err
		}
		for _, unread := range content.rest {
			if isStored(unread) {
				queue.next()
			}
		}
	}
	return nil
}

type fetched struct {
	data []byte
	err  error
}

func (r *reading) fetchRuns(records []*format.Record, runs chan<- []fetched) {
	defer close(runs)
	target := int64(min(max(r.crew.threads, 2), 16)) * (8 << 20)
	var rooms [2][]byte // a run is taken only when the one before it is used up
	for turn := 0; len(records) > 0; turn ^= 1 {
		n, size := 0, int64(0)
		for ; n < len(records); n++ {
			// A run ends between segments where it can.
			if size >= target && (size >= target+format.MaxSegment || records[n].Stored().Offset != records[n-1].Stored().Offset) {
				break
			}
			size += records[n].Size
		}
		if int64(cap(rooms[turn])) < size {
			rooms[turn] = buffer.New(int(size))
		}
		run, room := make([]fetched, n), rooms[turn][:size]
		for i := range run {
			run[i].data, room = room[:records[i].Size], room[records[i].Size:]
		}
		err := r.fetch(records[:n], func(_, i int, data []byte, err error) {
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

// pieceQueue hands out fetched pieces in order.
type pieceQueue struct {
	ctx  context.Context
	runs chan []fetched
	run  []fetched
}

func (q *pieceQueue) next() fetched {
	if len(q.run) == 0 {
		if q.run = <-q.runs; q.run == nil {
			return fetched{err: context.Cause(q.ctx)}
		}
	}
	piece := q.run[0]
	q.run = q.run[1:]
	return piece
}

// entryContent reads one entry's pieces from the queue.
type entryContent struct {
	name   string
	rest   entry // the records not yet begun
	queue  *pieceQueue
	report *reporter

	data  []byte
	zeros int64
	err   error
}

// advance makes sure that data or zeros has something, or returns why not.
func (c *entryContent) advance() error {
	for c.err == nil && len(c.data) == 0 && c.zeros == 0 {
		if len(c.rest) == 0 {
			return io.EOF
		}
		r := c.rest[0]
		c.rest = c.rest[1:]
		c.report.progress(r.Size, 0)
		if !isStored(r) {
			c.zeros = r.Size
		} else if piece := c.queue.next(); isDamage(piece.err) {
			c.err = errorLost(c.name, piece.err)
		} else {
			c.data, c.err = piece.data, piece.err
		}
	}
	return c.err
}

// take returns the next bytes, at most limit.
func (c *entryContent) take(limit int) ([]byte, error) {
	if err := c.advance(); err != nil {
		return nil, err
	}
	if c.zeros > 0 {
		n := min(c.zeros, int64(min(limit, len(zeros))))
		c.zeros -= n
		return zeros[:n], context.Cause(c.queue.ctx)
	}
	n := min(limit, len(c.data))
	defer func() { c.data = c.data[n:] }()
	return c.data[:n], nil
}

func (c *entryContent) Read(p []byte) (int, error) {
	b, err := c.take(len(p))
	return copy(p, b), err
}

func (c *entryContent) WriteTo(w io.Writer) (written int64, err error) {
	for {
		b, err := c.take(format.MaxSegment)
		if err == io.EOF { //nolint:errorlint // it is advance's own
			return written, nil
		}
		if err == nil {
			var n int
			n, err = w.Write(b)
			written += int64(n)
		}
		if err != nil {
			return written, err
		}
	}
}
