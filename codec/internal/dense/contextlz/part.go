package contextlz

import "iter"

// MaxPart is the most bytes in a Part.
const MaxPart = 128 << 10

// Part is a stretch of one piece that is parsed by itself.
type Part struct {
	Origin     int // of its piece in the window
	Start, End int // in the window

	// Bits is about what it takes with its share of the tables, after Encoder.Model.
	Bits int

	choices   []choices // by position
	sequences []sequence
	state     state // at its start
	events    events
}

// Memory returns about how many bytes the part holds, once it is drafted and modelled.
func (p *Part) Memory() int {
	const choicesBytes, sequenceBytes, eventBytes = 8, 12, 10
	return choicesBytes*len(p.choices) + sequenceBytes*len(p.sequences) + eventBytes*countEvents(p.sequences)
}

// CopiedFromBefore returns how many of a drafted part's bytes are in long matches
// whose source starts before the given place.
func (p *Part) CopiedFromBefore(place int) (bytes int) {
	const long = 32
	at := p.Start
	for _, q := range p.sequences {
		at += int(q.run)
		if q.length >= long && at-int(q.offset) < place {
			bytes += int(q.length)
		}
		at += int(q.length)
	}
	return bytes
}

// Release lets go of all but the part's place.
func (p *Part) Release() { *p = Part{Origin: p.Origin, Start: p.Start, End: p.End} }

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
