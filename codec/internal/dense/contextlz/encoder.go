package contextlz

import (
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// scratch is the working memory of one task.
type scratch struct {
	finder   finder
	parser   parser
	drafter  drafter
	assigner assigner
	search   ruleSearch
	samples  [mainSets][]event
	counters counters
	spans    []span
	slices   []slice
}

// Encoder codes the parts of one window, a chapter at a time: StartChapter, Draft for each part,
// then Model, Refine, and Write for each part that is kept. The parts of a chapter
// share its models.
type Encoder struct {
	runner  tasks.Runner
	text    []byte
	scratch tasks.Scratch[scratch]

	arenas     arenas
	models     []*model
	ruleEvents int

	// The piece that the chapter before ended in, and the state after its last sequence.
	origin int
	state  state
}

// Reset starts a window. text must go on for ladder.Lookahead bytes after it.
func (e *Encoder) Reset(r tasks.Runner, text []byte) {
	e.runner, e.text, e.origin, e.models = r, text, -1, nil
	e.ruleEvents = usualRuleEvents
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
			p.choices = e.arenas.choices.take(p.End - p.Start)[:p.End-p.Start]
			s.finder.find(p.choices, l, e.text, p.Start)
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
	for range clusterSlices(parts) {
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
