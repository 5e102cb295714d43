package lz

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/lz/calls"
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/lz/optimal"
	"github.com/huffar/huffar/codec/internal/lz/sampled"
	"github.com/huffar/huffar/codec/internal/lz/seq"
	"github.com/huffar/huffar/codec/internal/tasks"
	"github.com/huffar/huffar/internal/hugepages"
)

// Thorough is the Encoder of the levels that find matches with a ladder. Their windows
// are too large for each thread to have its own, so threads share one. It works ahead
// of its caller, a batch at a time: first the ladder's rungs are tasks, and then groups
// of the batch's stretches. Every group starts from the symbol counts that the last
// batch left, so none waits for another.
type Thorough struct {
	// Runner is told of each block. Once it has an error, Append gives up.
	Runner tasks.Runner

	level *level
	src   []byte
	text  []byte // the window as a decoder will have it, as far as the batches have come
	sizes []int  // of the pieces

	done   int // the bytes that Append has taken
	ahead  int // where the next batch starts
	piece  int // the one that holds ahead
	origin int // of that piece
	limit  int // the most bytes of the next batch

	ladder    ladder.Ladder
	filter    calls.Filter
	stretches []stretch
	taken     int // of stretches
	groups    []group
	trend     optimal.Trend
	workers   tasks.Scratch[worker]
	codeGroup func(int) // kept as a value, since making one allocates
}

// stretch is up to seq.MaxBlock bytes of a piece.
type stretch struct {
	start, end, pieceEnd int
	position             int // in its piece
	filter               calls.Kind
	coded                []byte
}

// group is the stretches of one task, which have seq.MaxBlock bytes at most.
type group struct {
	first, end int // in stretches
	trend      optimal.Trend
	coded      []byte // the memory of its stretches
}

type worker struct {
	sampled sampled.Parser // first, since a large object starts on a cache line
	blocks  blockWriter
	optimal *optimal.Parser // megabytes large, so made only when a level needs it
}

// IsThorough reports whether a level from 1 to 9 is for Thorough, and not for Encoder.
func IsThorough(level int) bool { return len(levels[level].rungs) > 0 }

// Reset starts a window of pieces with the given sizes.
func (t *Thorough) Reset(window []byte, sizes []int, level int) {
	t.level, t.src, t.sizes = &levels[level], window, sizes
	t.done, t.ahead, t.piece, t.origin, t.limit = 0, 0, 0, 0, ladder.MaxBatch
	t.stretches, t.taken, t.trend = t.stretches[:0], 0, optimal.Trend{}
	size := len(window)
	if size > ladder.MaxBatch {
		size = max(size, t.level.window) // windows differ in size, and growing by steps would leave much garbage
	}
	t.text = hugepages.Resize(t.text, size+ladder.Lookahead)
	t.ladder.Reset(t.level.rungs, len(window))
	if t.codeGroup == nil {
		t.codeGroup = t.code
	}
}

// Release lets go of the caller's window.
func (t *Thorough) Release() { t.src, t.sizes, t.Runner = nil, nil, tasks.Runner{} }

// Append is Encoder.Append.
func (t *Thorough) Append(dst []byte, size int) (_ []byte, shrunk bool) {
	first, last, limit := t.done, t.done+size, len(dst)+size
	shrunk = true
	filtered := false
	for t.done < last {
		if t.taken == len(t.stretches) && t.codeBatch() != nil {
			return dst, false
		}
		s := &t.stretches[t.taken]
		shrunk = shrunk && len(dst)+len(s.coded) < limit
		if shrunk {
			dst = append(dst, s.coded...)
		}
		filtered = filtered || s.filter != calls.None
		t.done, t.taken = s.end, t.taken+1
		t.Runner.Advance(s.end - s.start)
	}
	if filtered && !shrunk {
		copy(t.text[first:last], t.src[first:last]) // later matches must see the stored bytes, unfiltered
		t.goBack()
	}
	return dst, shrunk
}

// goBack drops the work that was done ahead. The next batches start small, in case
// it happens again.
func (t *Thorough) goBack() {
	t.stretches, t.taken, t.limit = t.stretches[:0], 0, 1
	for t.origin > t.done {
		t.piece--
		t.origin -= t.sizes[t.piece]
	}
	t.ahead = t.done
}

// codeBatch codes the next stretches.
func (t *Thorough) codeBatch() error {
	start := t.ahead
	t.cutBatch()
	// Stale bytes after the batch would make the output depend on an earlier window.
	text := t.text[start : t.ahead+ladder.Lookahead]
	clear(text[copy(text, t.src[start:]):])
	for _, s := range t.stretches {
		t.filter.Apply(s.filter, t.text[s.start:s.end], s.position)
	}
	if err := t.ladder.Enter(t.Runner, t.text, start, t.ahead); err != nil {
		return err
	}
	if err := t.Runner.Each(len(t.groups), t.codeGroup); err != nil {
		return err
	}
	t.trend = t.groups[len(t.groups)-1].trend
	return nil
}

// cutBatch lists at least one stretch, and the groups.
func (t *Thorough) cutBatch() {
	start := t.ahead
	t.stretches, t.taken, t.groups = t.stretches[:0], 0, t.groups[:0]
	for t.ahead < len(t.src) {
		pieceEnd := t.origin + t.sizes[t.piece]
		end := min(t.ahead+seq.MaxBlock, pieceEnd)
		if t.ahead > start && end-start > t.limit {
			break
		}
		n := len(t.groups)
		if n == 0 || end-t.stretches[t.groups[n-1].first].start > seq.MaxBlock {
			t.groups = slices.Grow(t.groups, 1)[:n+1] // with the memory that it had before
			t.groups[n].first = len(t.stretches)
		}
		t.stretches = append(t.stretches, stretch{
			start: t.ahead, end: end, position: t.ahead - t.origin, pieceEnd: pieceEnd, filter: calls.Detect(t.src[t.ahead:end]),
		})
		t.groups[len(t.groups)-1].end, t.ahead = len(t.stretches), end
		if end == pieceEnd {
			t.origin, t.piece = end, t.piece+1
		}
	}
	t.limit = min(2*max(t.limit, t.ahead-start), ladder.MaxBatch)
}

// code is the task for one group.
func (t *Thorough) code(i int) {
	g, w := &t.groups[i], t.workers.Get()
	defer t.workers.Put(w)
	g.trend, g.coded = t.trend, g.coded[:0]
	for k := g.first; k < g.end; k++ {
		s, before := &t.stretches[k], len(g.coded)
		if t.level.isOptimal() {
			t.codeOptimally(w, g, s)
		} else {
			t.codeQuickly(w, g, s)
		}
		s.coded = g.coded[before:]
	}
}

// codeQuickly appends a stretch to its group as one block.
func (t *Thorough) codeQuickly(w *worker, g *group, s *stretch) {
	w.sampled.ParseListed(&w.blocks.list, t.level.sampled, &t.ladder, t.text, s.start, s.end)
	g.coded = w.blocks.append(g.coded, s.filter, s.end-s.start, s.pieceEnd-s.start, true)
}

// codeOptimally appends a stretch to its group, in as many blocks as pay for their tables.
func (t *Thorough) codeOptimally(w *worker, g *group, s *stretch) {
	if w.optimal == nil {
		w.optimal = new(optimal.Parser)
	}
	w.optimal.Reset(&t.level.optimal, &t.ladder, &g.trend)
	list, start := &w.blocks.list, s.start
	// A filter works on a block as a whole, so a filtered stretch stays one.
	for _, end := range w.optimal.Plan(list, t.text, s.start, s.end, s.filter == calls.None) {
		w.optimal.Parse(list, start, end)
		g.coded = w.blocks.append(g.coded, s.filter, end-start, s.pieceEnd-start, false)
		start = end
	}
}
