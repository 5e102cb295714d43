package contextlz

import (
	"slices"
)

// draftStep is how many bytes the first parse takes between changes of its prices.
const draftStep = 4 << 10

// drafter makes the first parse, before there are models. Its prices have no
// contexts, and follow the symbols that it has lately used.
type drafter struct {
	model    model
	counts   [lowSet][mainSymbols]uint32
	unpriced int // bytes counted since the prices were set
	events   events
}

// draftWeight is what an event adds to its count, so that counts can fade.
const draftWeight = 16

// reset guesses counts from nothing but the first bytes.
func (d *drafter) reset(text []byte) {
	d.counts = [lowSet][mainSymbols]uint32{}
	for set := range offsetSet {
		counts := &d.counts[set]
		for b := range firstRepeat {
			counts[b] = draftWeight / 2
		}
		for _, b := range text[:min(len(text), 1024)] {
			counts[b] += draftWeight / 2
		}
		for class := range uint32(lengthClasses) {
			counts[firstRepeat+class] = 1 + 16*draftWeight/(2+class)
			counts[firstMatch+class] = 1 + 160*draftWeight/(4+class)
		}
	}
	for symbol := range offsetSymbols {
		d.counts[offsetSet][symbol] = 2 * draftWeight
	}
	m := &d.model
	if m.sets[0].Map == nil {
		for set, contexts := range contextsOf(&m.rules) {
			m.sets[set].Map = make([]uint8, contexts)
		}
		m.setPrices(lowSet, [][]uint32{slices.Repeat([]uint32{1 << 10}, lowSymbols)})
	}
	d.reprice()
}

func (d *drafter) reprice() {
	for set := range lowSet {
		counts := d.counts[set][:alphabets[set]]
		d.model.setPrices(set, [][]uint32{counts})
		for symbol, n := range counts {
			counts[symbol] -= n / 8
		}
	}
	d.unpriced = 0
}

// draft parses a part.
func (d *drafter) draft(p *parser, text []byte, part *Part) {
	p.start(text, part, draftSkip)
	state, size := newState(), part.End-part.Start
	for first := 0; first < size; first += draftStep {
		last, known := min(first+draftStep, size), len(part.sequences)
		part.sequences = p.parse(part.sequences, first, state, []span{{last, &d.model}})
		d.events.reset()
		d.events.add(text, part, first, &state, part.sequences[known:])
		for _, e := range d.events.list {
			d.counts[e.facts().mainSet()][e.main()] += draftWeight
			if e.main() >= firstMatch {
				d.counts[offsetSet][e.offsetSymbol()] += draftWeight
			}
		}
		d.unpriced += last - first
		if d.unpriced >= draftStep {
			d.reprice()
		}
	}
}
