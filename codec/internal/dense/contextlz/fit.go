package contextlz

import (
	"cmp"
	"slices"
)

// About how many of a model's events its rules are judged by: to be written, and for an estimate.
const (
	usualRuleEvents = 30_000
	roughRuleEvents = 2_500
)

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
			step := 1 + all[i].slices*sliceEvents/e.ruleEvents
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
