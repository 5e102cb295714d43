package contextlz

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// fields are the groups of facts that the search adds to a mask or takes from it.
var fields = [...]facts{
	0xFF << factBefore, 0xE0 << factBefore, 0x1F << factBefore, 0x80 << factBefore,
	0xFF << factMatched, 0xF8 << factMatched, 0xE0 << factMatched,
	1 << factPosition, 3 << factPosition, 7 << factPosition, 15 << factPosition,
	maxRun << factRun,
}

// ruleSearch looks for the rule under which a sample of one set's events is cheapest.
//
// Making the tables for each rule would take too long. A rule is judged instead
// by an adaptive code, in which each context starts from the odds of the whole
// sample. Like the tables, that pays for every context that it has to learn.
type ruleSearch struct {
	sample []event // fewer than 2^16, so that the counts fit
	step   int     // the sample has one event in so many

	// By whether literals are relative.
	symbols [2][]uint16
	priors  [2][mainSymbols]float64

	selector selector
	contexts []uint16 // of each event
	counts   []uint16 // by context and symbol; all zeros between uses
	totals   [maxContexts]uint16
}

// priorWeight is how many events the odds of the whole sample count for in a context.
const priorWeight = 128

func (s *ruleSearch) start(sample []event, step int) {
	s.sample, s.step = sample, step
	s.contexts = slices.Grow(s.contexts[:0], len(sample))[:len(sample)]
	for i, r := range [...]rule{{}, {relative: 0xFF}} {
		var counts [mainSymbols]int
		s.symbols[i] = s.symbols[i][:0]
		for _, e := range sample {
			s.symbols[i] = append(s.symbols[i], uint16(e.symbol(r)))
			counts[e.symbol(r)]++
		}
		for symbol, n := range counts {
			s.priors[i][symbol] = float64(n*priorWeight) / float64(max(len(sample), 1))
		}
	}
}

// bits returns the size of the sampled events under a rule. No product of floats
// is added to anything, so none is fused, and all processors get the same result.
func (s *ruleSearch) bits(r rule) (size int64) {
	contexts := r.contexts()
	if contexts > len(s.totals) {
		return math.MaxInt64
	}
	s.selector.set(r.mask)
	s.counts = slices.Grow(s.counts[:0], contexts*mainSymbols)[:contexts*mainSymbols]
	symbols, priors := s.symbols[r.relative&1], &s.priors[r.relative&1]
	learning := product{odds: 1, outOf: 1}
	for i, e := range s.sample {
		context, symbol := s.selector.context(e.facts()), symbols[i]
		count, total := &s.counts[context*mainSymbols+int(symbol)], &s.totals[context%len(s.totals)]
		learning = learning.times(i, float64(*count)+priors[symbol], float64(int(*total)+priorWeight))
		*count++
		*total++
		s.contexts[i] = uint16(context)
	}
	size = learning.bits()
	if s.step > 1 {
		// The events outside the sample find the contexts learnt: each is priced by all the others.
		learnt := product{odds: 1, outOf: 1}
		for i, context := range s.contexts {
			count, total := s.counts[int(context)*mainSymbols+int(symbols[i])], s.totals[int(context)%len(s.totals)]
			learnt = learnt.times(i, float64(count-1)+priors[symbols[i]], float64(int(total)-1+priorWeight))
		}
		size += int64(s.step-1) * learnt.bits()
	}
	for i, context := range s.contexts {
		s.counts[int(context)*mainSymbols+int(symbols[i])] = 0
	}
	clear(s.totals[:contexts])
	// Each bit of context also lengthens the map, and costs the decoder time.
	return size + int64(contexts/4) + size/1000*int64(bits.Len(uint(contexts)))
}

// product multiplies probabilities, which is quicker than adding their logarithms.
type product struct {
	odds, outOf float64
	exponent    int64
}

// times takes in the i-th probability.
func (p product) times(i int, odds, outOf float64) product {
	p.odds *= odds
	p.outOf *= outOf
	if i%32 == 31 { // 32 factors of 2^17 are far from overflowing
		return p.normal()
	}
	return p
}

// normal moves all that it can into the exponent.
func (p product) normal() product {
	const fractionBits, bias = 52, 1023
	ratio := math.Float64bits(p.odds / p.outOf)
	exponent := int64(ratio>>fractionBits) - bias
	return product{math.Float64frombits(ratio - uint64(exponent)<<fractionBits), 1, p.exponent + exponent}
}

func (p product) bits() int64 { return -p.normal().exponent }

// find returns a good rule, starting from nothing.
func (s *ruleSearch) find() rule {
	best, least := s.grow(rule{})
	// Relative literals make the matched byte needless as a context, so they want another mask.
	relative := rule{best.mask &^ (0xFF << factMatched), 0xFF}
	if s.bits(relative) < least+least/8 {
		if r, size := s.grow(rule{relative: 0xFF}); size < least {
			best = r
		}
	}
	return best
}

// grow adds fields to a rule, trying first those that do most alone.
func (s *ruleSearch) grow(best rule) (_ rule, least int64) {
	type trial struct {
		field facts
		size  int64
	}
	least = s.bits(best)
	var trials []trial
	for _, field := range fields {
		if size := s.bits(rule{field, best.relative}); size < least {
			trials = append(trials, trial{field, size})
		}
	}
	slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(a.size, b.size) })
	for _, t := range trials {
		if r := (rule{best.mask | t.field, best.relative}); r != best {
			if size := s.bits(r); size < least {
				best, least = r, size
			}
		}
	}
	return best, least
}
