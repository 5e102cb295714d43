package dense

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/contextlz"
	"github.com/huffar/huffar/codec/internal/lz/calls"
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/tasks"
	"github.com/huffar/huffar/internal/hugepages"
)

// Encoder codes windows. The zero value is ready for use.
//
// A window is cut into units, which are pieces or equal shares of long ones, and
// those into parts. A survey settles the coders of some parts. The others are drafted
// by contextlz, until they hold enough memory to make a chapter. Then the chapter gets
// models, which tells what each part would take; the other coders are tried against
// that; and the parts that stay with contextlz are parsed again.
type Encoder struct {
	// MostlyCoded says that most of the window is Huffman codes. Their bytes are a
	// little uneven, but not worth the search that this would otherwise bring on.
	MostlyCoded bool

	runner   tasks.Runner
	progress progress

	src     []byte
	text    []byte // src with its filters applied, as a decoder will have it
	filters []filter
	filter  calls.Filter

	repeats repeatFinder
	ladder  ladder.Ladder
	lz      contextlz.Encoder
	apart   tasks.Scratch[apartEncoder]

	out output
}

// chapterMemory is about how many bytes the parts of a chapter may hold. Tests lower it.
var chapterMemory = 192 << 20

// How many bytes of memory a byte of the window usually takes, to be drafted or sorted.
const (
	draftMemory = 14
	sortMemory  = 5
)

// Append appends the coded forms of a window's pieces to dst, and replaces each
// of their sizes with that of its coded form. A piece that does not shrink is
// appended as it is.
func (e *Encoder) Append(r tasks.Runner, dst, window []byte, sizes []int) ([]byte, error) {
	e.runner, e.src, e.progress = r, window, progress{runner: r}
	defer func() {
		e.runner, e.src, e.progress, e.out = tasks.Runner{}, nil, progress{}, output{}
		e.lz.Reset(tasks.Runner{}, nil)
	}()
	e.findFilters(sizes)
	// Later matches may have copied the filtered bytes of a piece that is then kept
	// as it is. It takes noise that looks like code, so starting again costs little
	// on the whole: first without those pieces' filters, then without any.
	for attempt := 0; ; attempt++ {
		e.out = output{dst: dst, filters: e.filters}
		if err := e.encode(sizes); err != nil {
			return dst, err
		}
		if len(e.out.spoiled) == 0 {
			break
		}
		e.filters = slices.DeleteFunc(e.filters, func(f filter) bool {
			_, found := slices.BinarySearch(e.out.spoiled, f.origin)
			return found || attempt > 0
		})
	}
	copy(sizes, e.out.packed)
	return e.out.dst, nil
}

// findFilters tests each part for machine code, and joins neighbours that have it.
func (e *Encoder) findFilters(sizes []int) {
	e.filters = e.filters[:0]
	origin := 0
	for _, size := range sizes {
		for start := origin; start < origin+size; start += contextlz.MaxPart {
			end := min(start+contextlz.MaxPart, origin+size)
			kind, n := calls.Detect(e.src[start:end]), len(e.filters)
			switch {
			case kind == calls.None || end-start < minFilter:
			case start > origin && n > 0 && e.filters[n-1].end == start && e.filters[n-1].kind == kind:
				e.filters[n-1].end = end
			default:
				e.filters = append(e.filters, filter{kind, origin, start, end})
			}
		}
		origin += size
	}
}

func (e *Encoder) encode(sizes []int) error {
	// Windows differ in size. Growing by exact steps would leave much garbage.
	room := 1<<bits.Len(uint(len(e.src)-1)) + ladder.Lookahead
	e.text = hugepages.Resize(e.text, room)[:len(e.src)+ladder.Lookahead]
	clear(e.text[copy(e.text, e.src):])
	for _, f := range e.filters {
		e.filter.Apply(f.kind, e.text[f.start:f.end], f.start-f.origin)
	}
	e.lz.Reset(e.runner, e.text)
	units := cutUnits(sizes)
	if err := e.survey(units); err != nil {
		return err
	}
	contextlz.ResetLadder(&e.ladder, ladderBytes(units))
	for len(units) > 0 {
		e.lz.StartChapter()
		e.progress.chapter = units[0].start()
		n, err := e.draftChapter(units)
		if err != nil {
			return err
		}
		if err := e.finishChapter(units[:n]); err != nil {
			return err
		}
		units = units[n:]
	}
	return nil
}

// draftChapter drafts the first units, and returns how many.
func (e *Encoder) draftChapter(units []unit) (n int, err error) {
	var batch []*part // neighbours, for the ladder to take together
	memory := 0
	flush := func() error {
		held, err := e.draft(batch)
		batch, memory = batch[:0], memory+held
		return err
	}
	for ; n < len(units); n++ {
		u, perByte := &units[n], draftMemory
		if u.sorting == certain {
			perByte = sortMemory
		}
		expected := perByte * (u.end() - u.start())
		if n > 0 && memory+expected >= chapterMemory {
			break
		}
		if u.sorting == certain {
			memory += expected
		}
		for i := range u.parts {
			p := &u.parts[i]
			if !u.needsLadder(p) {
				continue
			}
			if len(batch) > 0 && (p.End-batch[0].Start > ladder.MaxBatch || p.Start != batch[len(batch)-1].End) {
				if err := flush(); err != nil {
					return n, err
				}
			}
			batch = append(batch, p)
		}
	}
	return n, flush()
}

// draft enters a batch in the ladder, drafts those of its parts that are not settled,
// and returns the memory that they hold.
func (e *Encoder) draft(batch []*part) (memory int, err error) {
	if len(batch) == 0 {
		return 0, nil
	}
	start, end := batch[0].Start, batch[len(batch)-1].End
	if err := e.ladder.Enter(e.runner, e.text, start, end); err != nil {
		return 0, err
	}
	var parts []*contextlz.Part
	for _, p := range batch {
		if !p.settled && !e.ladder.IsNoise(p.Start, p.End) {
			p.coder, parts = matches, append(parts, &p.Part)
		}
	}
	if err := e.lz.Draft(&e.ladder, parts); err != nil {
		return 0, err
	}
	for _, p := range parts {
		memory += p.Memory()
	}
	e.progress.reach(end, drafted)
	return memory, nil
}

func (e *Encoder) finishChapter(units []unit) error {
	end := units[len(units)-1].end()
	if err := e.lz.Model(lzParts(units)); err != nil {
		return err
	}
	e.progress.reach(end, modelled)
	if err := e.choose(units); err != nil {
		return err
	}
	e.progress.reach(end, chosen)
	if err := e.lz.Refine(lzParts(units)); err != nil {
		return err
	}
	e.out.written, e.out.before = contextlz.Written{}, contextlz.Written{}
	for i := range units {
		if err := e.runner.Err(); err != nil {
			return err
		}
		e.write(&units[i])
		clear(units[i].parts)
	}
	e.progress.reach(end, finished)
	return nil
}
