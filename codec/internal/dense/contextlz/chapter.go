package contextlz

import (
	"cmp"
	"iter"
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/lz/optimal/ladder"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// MaxPart is the most bytes in a Part.
const MaxPart = 128 << 10

// Part is a stretch of one piece that is parsed by itself.
type Part struct {
	Origin     int // of its piece in the window
	Start, End int // in the window

	// Bits is about what it takes with its share of the tables, after Chapter.Model.
	Bits int

	candidates candidates
	sequences  []sequence
	state      state // at its start
	events     events
}

// Memory returns about how many bytes the part holds, once it is drafted and modelled.
func (p *Part) Memory() int {
	const sequenceBytes, eventBytes = 12, 10
	return p.candidates.bytes() + sequenceBytes*len(p.sequences) + eventBytes*countEvents(p.sequences)
}

// Release lets go of all but the part's place.
func (p *Part) Release() { *p = Part{Origin: p.Origin, Start: p.Start, End: p.End} }

// scratch is the working memory of one task.
type scratch struct {
	candidates candidates
	parser     parser
	drafter    drafter
	assigner   assigner
	search     ruleSearch
	samples    [mainSets][]event
	counters   counters
	spans      []span
	slices     []slice
}

// Encoder codes the parts of one window, a chapter at a time: StartChapter, Draft for each part,
// then Model, Refine, and Write for each part that is kept. The parts of a chapter
// share its models.
type Encoder struct {
	runner  tasks.Runner
	text    []byte
	scratch tasks.Scratch[scratch]

	arenas arenas
	models []*model

	// Where the chapter before left off.
	origin int
	state  state
}

// Reset starts a window. text must go on for ladder.Lookahead bytes after it.
func (e *Encoder) Reset(r tasks.Runner, text []byte) {
	e.runner, e.text, e.origin, e.models = r, text, -1, nil
}

// StartChapter takes back the memory of all parts drafted so far.
func (e *Encoder) StartChapter() { e.arenas.reset() }

// each runs a task for each of the parts, and gives short neighbours to one thread.
func (e *Encoder) each(parts []*Part, task func(s *scratch, parts []*Part)) error {
	var groups [][]*Part
	for len(parts) > 0 {
		n := 1
		for n < len(parts) && parts[n].End-parts[0].Start <= MaxPart {
			n++
		}
		groups, parts = append(groups, parts[:n]), parts[n:]
	}
	return e.runner.Each(len(groups), func(i int) {
		s := e.scratch.Get()
		defer e.scratch.Put(s)
		task(s, groups[i])
	})
}

// Draft lists the matches of parts that lie in the ladder's batch, and gives them a first parse.
func (e *Encoder) Draft(l *ladder.Ladder, parts []*Part) error {
	return e.each(parts, func(s *scratch, parts []*Part) {
		s.drafter.reset(e.text[parts[0].Start:parts[0].End])
		for _, p := range parts {
			s.candidates.measure(l, e.text, p.Start, p.End)
			p.candidates = s.candidates.clone(&e.arenas)
			s.drafter.draft(&s.parser, e.text, p)
		}
	})
}

// Model starts a chapter of drafted parts: it makes models for them, and sets their Bits.
func (e *Encoder) Model(parts []*Part) error {
	e.models = nil
	if len(parts) == 0 {
		return nil
	}
	if err := e.listEvents(parts); err != nil {
		return err
	}
	for range sortOut(parts) {
		e.models = append(e.models, new(model))
	}
	if err := e.fit(parts, true); err != nil {
		return err
	}
	if err := e.assign(parts); err != nil {
		return err
	}
	var tables, symbols int64
	for _, m := range e.models {
		tables += int64(m.tableBits)
	}
	for _, p := range parts {
		symbols += int64(p.Bits) + 1
	}
	for _, p := range parts {
		p.Bits += int(int64(p.Bits+1) * tables / symbols)
	}
	return nil
}

// Refine parses again, at the prices of the models, those of the chapter's parts
// that are to be written, and fits the models to the result.
func (e *Encoder) Refine(parts []*Part) error {
	if len(parts) == 0 {
		return nil
	}
	for _, step := range [...]func([]*Part) error{e.parse, e.listEvents, e.assign} {
		if err := step(parts); err != nil {
			return err
		}
	}
	last := parts[len(parts)-1]
	e.origin, e.state = last.Origin, last.state.after(last.sequences)
	return e.fit(parts, false)
}

// listEvents turns the parts' sequences into events. A new slice takes the model
// that its first byte had.
func (e *Encoder) listEvents(parts []*Part) error {
	for i, p := range parts {
		switch {
		case i > 0 && parts[i-1].Origin == p.Origin:
			p.state = parts[i-1].state.after(parts[i-1].sequences)
		case p.Origin == e.origin:
			p.state = e.state
		default:
			p.state = newState()
		}
	}
	return e.each(parts, func(s *scratch, parts []*Part) {
		for _, p := range parts {
			s.slices = append(s.slices[:0], p.events.slices...)
			state, old := p.state, s.slices
			if p.events.list == nil {
				n := countEvents(p.sequences)
				n += n / 4 // later parses have more literals
				p.events.list = e.arenas.events.take(n)
			}
			p.events.reset()
			p.events.add(e.text, p, 0, &state, p.sequences)
			for i := 0; i < len(p.events.slices) && len(old) > 0; i++ {
				for len(old) > 1 && old[1].start <= p.events.slices[i].start {
					old = old[1:]
				}
				p.events.slices[i].model = old[0].model
			}
		}
	})
}

func (e *Encoder) assign(parts []*Part) error {
	return e.each(parts, func(s *scratch, parts []*Part) {
		for _, p := range parts {
			s.assigner.assign(p, e.models)
		}
	})
}

func (e *Encoder) parse(parts []*Part) error {
	return e.each(parts, func(s *scratch, parts []*Part) {
		for _, p := range parts {
			s.spans = s.spans[:0]
			for run := range p.runs() {
				s.spans = append(s.spans, span{run.end, e.models[run.model]})
			}
			s.parser.start(e.text, p, finalSkip)
			p.sequences = s.parser.parse(p.sequences[:0], 0, p.state, s.spans)
		}
	})
}

// run is neighbouring slices of a part that have one model.
type run struct {
	part         *Part
	model        int
	first, count int // of its slices
	start, end   int // in the part
}

func (r run) events() []event { return r.part.events.at(r.first, r.count) }

func (p *Part) runs() iter.Seq[run] {
	return func(yield func(run) bool) {
		all := p.events.slices
		for first := 0; first < len(all); {
			r := run{part: p, model: int(all[first].model), first: first, start: int(all[first].start), end: p.End - p.Start}
			for first < len(all) && int(all[first].model) == r.model {
				first++
			}
			r.count = first - r.first
			if first < len(all) {
				r.end = int(all[first].start)
			}
			if !yield(r) {
				return
			}
		}
	}
}

// sampleEvents is about how many of a model's events its rules are judged by.
const sampleEvents = 30_000

// fit gives each model tables for its slices, and first new rules if findRules is
// set. It drops the models that have no slices.
func (e *Encoder) fit(parts []*Part, findRules bool) error {
	type members struct {
		model  *model
		runs   []run
		slices int
	}
	all := make([]members, len(e.models))
	for _, p := range parts {
		for r := range p.runs() {
			m := &all[r.model]
			m.model, m.runs, m.slices = e.models[r.model], append(m.runs, r), m.slices+r.count
		}
	}
	// The largest go first, so that no thread is left with one at the end.
	slices.SortStableFunc(all, func(a, b members) int { return cmp.Compare(b.slices, a.slices) })
	all = slices.DeleteFunc(all, func(m members) bool { return m.slices == 0 })
	e.models = e.models[:len(all)]
	return e.runner.Each(len(all), func(i int) {
		s := e.scratch.Get()
		defer e.scratch.Put(s)
		m := all[i].model
		e.models[i] = m
		if findRules {
			step := 1 + all[i].slices*sliceEvents/sampleEvents
			s.sample(all[i].runs, step)
			for set := range mainSets {
				s.search.start(s.samples[set], step)
				m.rules[set] = s.search.find()
				m.selectors[set].set(m.rules[set].mask)
			}
		}
		s.counters.reset(m)
		for _, r := range all[i].runs {
			s.counters.add(m, r.events())
			for k := range r.count {
				r.part.events.slices[r.first+k].model = uint8(i)
			}
		}
		m.fit(&s.counters)
	})
}

// sample sorts the events of every step-th slice by their sets.
func (s *scratch) sample(runs []run, step int) {
	for set := range s.samples {
		s.samples[set] = s.samples[set][:0]
	}
	k := 0
	for _, r := range runs {
		for ; k < r.count; k += step {
			for _, e := range r.part.events.at(r.first+k, 1) {
				set := e.facts().mainSet()
				s.samples[set] = append(s.samples[set], e)
			}
		}
		k -= r.count
	}
}

// Written says which of the chapter's models have been written.
type Written [slots]bool

// Write writes neighbouring parts of one piece as blocks. It calls head to write
// what comes before the body of each.
func (e *Encoder) Write(w *entropy.Writer, parts []*Part, written *Written, head func(start, end int)) {
	var runs []run
	for _, p := range parts {
		runs = slices.AppendSeq(runs, p.runs())
	}
	var sequences []sequence
	for len(runs) > 0 {
		slot, n := runs[0].model, 1
		for n < len(runs) && runs[n].model == slot {
			n++
		}
		head(runs[0].part.Start+runs[0].start, runs[n-1].part.Start+runs[n-1].end)
		w.Bits(uint32(slot), slotBits)
		w.Flag(!written[slot])
		if !written[slot] {
			e.models[slot].write(w)
			written[slot] = true
		}
		for _, r := range runs[:n] {
			if r.first == 0 {
				sequences = r.part.sequences
			}
			sequences = e.models[slot].writeEvents(w, r.events(), sequences)
		}
		runs = runs[n:]
	}
}
