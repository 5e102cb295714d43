package deflate

import (
	"math"
	"slices"
)

// choose returns the model that does best at the start of the stream, and whether best has all its corrections.
func (r *Recoder) choose() (best Model, isWhole bool) {
	models := presets(r.parser.tokens, r.source.WindowBits)
	if r.hasLatest {
		models = slices.DeleteFunc(models, func(m Model) bool { return m == r.latest })
		models = slices.Insert(models, 0, r.latest)
	}

	// Most streams have a model that is nearly exact, and a low bound rejects the others at once.
	// The sample is long, since levels differ little until the window is full.
	const longSample, shortSample = 24 << 10, 4 << 10
	c := choice{model: models[0], cost: 16 + min(len(r.parser.tokens)/512, 64)}
	until := r.after(longSample)
	if !r.improve(&c, models, until) {
		c.cost, until = math.MaxInt, r.after(shortSample)
		r.improve(&c, models, until)
	}
	r.improve(&c, c.model.withOtherMemory(), until)
	r.latest, r.hasLatest = c.model, true
	return c.model, c.isWhole
}

// choice is the best model so far.
type choice struct {
	model   Model
	cost    int
	isWhole bool
}

// after returns a position of the text that lies past the first window, and so many matches further.
func (r *Recoder) after(matches int) int {
	at := len(r.source.History)
	for _, t := range r.parser.tokens {
		if t.distance() == 0 {
			at += t.length()
			continue
		}
		if at += t.matched(); at > len(r.source.History)+Window {
			matches--
		}
		if matches == 0 {
			return at
		}
	}
	return math.MaxInt
}

// improve tries the models up to a position, and reports whether one costs less than the choice.
func (r *Recoder) improve(c *choice, models []Model, until int) (improved bool) {
	for _, m := range models {
		if c.cost == 0 {
			break
		}
		if cost, isWhole := r.correct(m, until, c.cost); cost < c.cost {
			*c, improved = choice{m, cost, isWhole}, true
			r.best, r.trial = r.trial, r.best
		}
	}
	return improved
}
