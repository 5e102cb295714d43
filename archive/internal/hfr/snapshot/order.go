package snapshot

import (
	"cmp"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// task is one piece of an entry to read.
type task struct {
	entry *Entry
	piece int
	place place
}

// place is where the bulk of a piece is stored: for a patch, in the last whole version of its file.
type place struct {
	layer *layer
	format.Place
}

func (p place) compare(q place) int {
	if p.layer != q.layer {
		return cmp.Compare(q.layer.depth, p.layer.depth)
	}
	return index.ComparePlaces(p.Place, q.Place)
}

func (p place) sameSegment(q place) bool { return p.layer == q.layer && p.Offset == q.Offset }

func placeOf(e *Entry, piece int) place {
	from := e.content
	if from.patch != nil {
		from = from.patch.root
		piece = len(from.stored) - len(from.stored.From(e.Chain[piece].Start))
	}
	return place{from.layer, from.stored[min(piece, len(from.stored)-1)].Stored()}
}

func tasksOf(entries ...*Entry) (tasks []task) {
	for _, e := range entries {
		for i := range e.Chain {
			tasks = append(tasks, task{e, i, placeOf(e, i)})
		}
	}
	return tasks
}

// InReadingOrder returns the entries in an order that is cheap to read, with each hard link
// after its file. That is the order of their names, unless the flat archive has another.
func (s *Snapshot) InReadingOrder(entries Listing) []*Entry {
	type keyed struct {
		*Entry
		after format.Place // the place of the latest entry, up to this one, that the flat archive stores under its name
	}
	order := make([]keyed, len(entries))
	var after format.Place
	for i, e := range entries {
		from := e.content
		if from.patch != nil {
			from = from.patch.root
		}
		if from.layer.base == nil && from.stored.Name() == e.Name() {
			after = from.stored[0].Home
		}
		order[i] = keyed{e, after}
	}
	slices.SortStableFunc(order, func(a, b keyed) int { return index.ComparePlaces(a.after, b.after) })

	sorted := make([]*Entry, 0, len(entries))
	var early []*Entry
	passed := map[*format.Record]bool{}
	for _, e := range order {
		if e.Kind() == format.Hardlink && !passed[e.group] {
			early = append(early, e.Entry)
			continue
		}
		if e.group != nil {
			passed[e.group] = true
		}
		sorted = append(sorted, e.Entry)
	}
	return append(sorted, early...)
}

// batch is some consecutive tasks, with their results.
type batch struct {
	tasks  []task
	pieces []entry.Piece
	errs   []error
	buffer []byte
	done   chan struct{}
}

// fill reads the pieces segment by segment, so that a batch decodes none twice.
func (b *batch) fill(c *cache, size int64) {
	defer close(b.done)
	b.buffer = c.get(int(size))
	space := b.buffer
	order := make([]int, len(b.tasks))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return b.tasks[i].place.compare(b.tasks[j].place) })
	for _, i := range order {
		if b.errs[i] = c.job.Err(); b.errs[i] != nil {
			continue
		}
		piece, release, err := c.piece(b.tasks[i].entry, b.tasks[i].piece, false)
		if err == nil && piece.Data != nil {
			n := copy(space, piece.Data)
			piece.Data = space[:n]
			space = space[n:]
		}
		release()
		b.pieces[i] = piece
		b.errs[i] = err
	}
}

// batchSize is about the content of one batch.
const batchSize = 4 << 20

// nextBatch returns how many tasks make a batch, and the size of their data.
func nextBatch(tasks []task) (n int, size int64) {
	const maxTasks = 8192
	for ; n < min(len(tasks), maxTasks) && size < batchSize; n++ {
		if r := tasks[n].entry.Chain[tasks[n].piece]; index.IsStored(r) {
			size += r.Size
		}
	}
	return n, size
}

// workers returns as many as the cache has segments for.
func (s *Snapshot) workers(tasks []task) *job.Workers {
	largest := int64(batchSize)
	for _, t := range tasks {
		largest = max(largest, t.entry.Chain[t.piece].Size, int64(t.place.Length))
	}
	return job.NewWorkers(s.job.Memory().Fit(8*largest, s.job.Threads()))
}

// Contents calls fn for each entry with its content, while workers read ahead. Reading fails
// for content that is lost, and the job is not told. An error from fn stops the job.
func (s *Snapshot) Contents(entries []*Entry, fn func(*Entry, *entry.Content) error) (err error) {
	tasks := tasksOf(entries...)
	workers := s.workers(tasks)
	batches := make(chan *batch, workers.Count())
	go func() {
		defer close(batches)
		for len(tasks) > 0 && s.job.Err() == nil {
			n, size := nextBatch(tasks)
			b := &batch{tasks: tasks[:n], pieces: make([]entry.Piece, n), errs: make([]error, n), done: make(chan struct{})}
			tasks = tasks[n:]
			batches <- b
			workers.Go(func(int) { b.fill(s.cache, size) })
		}
	}()

	current, taken := new(batch), 0
	next := func() (entry.Piece, error) {
		if taken == len(current.tasks) {
			s.cache.put(current.buffer)
			current = cmp.Or(<-batches, new(batch))
			taken = 0
			if current.done == nil {
				return entry.Piece{}, s.job.Err()
			}
			<-current.done
		}
		taken++
		return current.pieces[taken-1], current.errs[taken-1]
	}
	for i := 0; i < len(entries) && err == nil; i++ {
		left := len(entries[i].Chain)
		err = fn(entries[i], entry.NewContent(s.job.Context(), func() (entry.Piece, error) {
			if left == 0 {
				return entry.Piece{}, io.EOF
			}
			left--
			return next()
		}))
		for ; left > 0 && err == nil; left-- {
			_, _ = next() // fn has left it unread
		}
		left = 0 // content that is read too late must not take another entry's pieces
		err = cmp.Or(err, s.job.Err())
	}
	if err != nil {
		s.job.Stop(err)
	}
	for b := range batches {
		<-b.done
	}
	workers.Wait()
	s.cache.put(current.buffer)
	return err
}
