package contextlz

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// eventsPerModel is how many events it takes to pay for a model's contexts.
const eventsPerModel = 100_000

// maxModels is where more of them gain too little for their time.
const maxModels = 48

// clusterSlices gives every slice a first model, by the symbols around it alone, and
// returns how many models there are.
func clusterSlices(parts []*Part) int {
	total := 0
	for _, p := range parts {
		total += len(p.events.list)
	}
	limit := min(1+total/eventsPerModel+bits.Len(uint(total/10_000)), maxModels)
	if limit == 1 {
		return 1
	}
	// The work grows with histograms times models, so long chapters get long runs.
	perRun := max(16, total/sliceEvents/2048)
	h := entropy.NewHistograms(mainSymbols + offsetSymbols)
	var runs [][]*slice
	var run []*slice
	var counts [mainSymbols + offsetSymbols]uint32
	flush := func() {
		h.Add(counts[:])
		runs, run = append(runs, run), nil
		clear(counts[:])
	}
	for _, p := range parts {
		for i := range p.events.slices {
			for _, e := range p.events.at(i, 1) {
				counts[e.main()]++
				if e.main() >= firstMatch {
					counts[mainSymbols+e.offsetSymbol()]++
				}
			}
			run = append(run, &p.events.slices[i])
			if len(run) == perRun {
				flush()
			}
		}
	}
	flush()
	homes, sums := h.Cluster(limit, entropy.Overhead{Fixed: 3000 * entropy.Bit, PerSymbol: 10 * entropy.Bit})
	for i, run := range runs {
		for _, s := range run {
			s.model = homes[i]
		}
	}
	return len(sums)
}

const (
	// switchPrice is about what the head of a block takes, and a little for the decoder's caches.
	switchPrice = 40 * entropy.Bit

	// To price every slice under every model would take too long. So one event in
	// glanceStep, over glanceSlices slices, picks a few models to be priced in full.
	glanceSlices = 8
	glanceStep   = 9
	shortlisted  = 3
)

// assigner gives each slice of a part its model.
type assigner struct {
	stayed [][slots / 64]uint64 // by slice, the models whose best path did not switch there
	best   []uint8              // by slice, the model with the best path up to it
}

// assign finds the cheapest choice of models for a part, and sets its price.
func (a *assigner) assign(p *Part, models []*model) {
	ev := &p.events
	a.stayed, a.best = a.stayed[:0], a.best[:0]
	var totals [slots]int32 // of the best path that ends in each model, above that of the best of all
	var list []uint8
	best, price := ev.slices[0].model, int64(0)
	for first := 0; first < len(ev.slices); first += glanceSlices {
		count := min(glanceSlices, len(ev.slices)-first)
		list = shortlist(append(list[:0], best), ev, first, count, models)
		for m := range models {
			if first > 0 && !slices.Contains(list, uint8(m)) {
				totals[m] = switchPrice
			}
		}
		for i := first; i < first+count; i++ {
			events := ev.at(i, 1)
			var stayed [slots / 64]uint64
			least := int32(unreached)
			for _, m := range list {
				if totals[m] < switchPrice {
					stayed[m/64] |= 1 << (m % 64)
				}
				totals[m] = min(totals[m], switchPrice) + models[m].price(events, 1)
				if totals[m] < least {
					best, least = m, totals[m]
				}
			}
			for _, m := range list {
				totals[m] -= least
			}
			price += int64(least)
			a.stayed, a.best = append(a.stayed, stayed), append(a.best, best)
		}
	}
	for i := len(ev.slices) - 1; i >= 0; i-- {
		ev.slices[i].model = best
		if i > 0 && a.stayed[i][best/64]>>(best%64)&1 == 0 {
			best = a.best[i-1]
		}
	}
	p.Bits = int(price / entropy.Bit)
}

// shortlist adds the models that some slices have, and those that look best for them.
func shortlist(list []uint8, ev *events, first, count int, models []*model) []uint8 {
	events := ev.at(first, count)
	var room [slots]int64
	ranks := room[:len(models)]
	for m := range ranks {
		if len(models) > shortlisted {
			ranks[m] = int64(models[m].price(events, glanceStep)) * slots
		}
		ranks[m] += int64(m)
	}
	slices.Sort(ranks)
	for _, rank := range ranks[:min(shortlisted, len(ranks))] {
		list = append(list, uint8(rank%slots))
	}
	for _, s := range ev.slices[first : first+count] {
		list = append(list, s.model)
	}
	slices.Sort(list)
	return slices.Compact(list)
}
