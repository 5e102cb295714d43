// Package optimal is the parser of the high levels. It lists the matches at
// every position, and then searches for the cheapest path through them, priced
// by the symbol counts of the search before.
package optimal

import (
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// Settings trade speed for size.
type Settings struct {
	Enough int // a match this long is taken without trying others inside it
	Passes int // searches of each block, after the one that Plan makes; at least 1

	// Margin is how many bits dearer than the other one of the two paths to a
	// position may be, and still be followed.
	Margin int32

	// The matches at a position are tried only if the next one is dearer to reach by
	// more than Skip quarters of a bit, since the next has much the same matches.
	Skip int32
}

const (
	// slice is the step at which a stretch may be cut into blocks.
	slice     = 4 << 10
	maxSlices = seq.MaxBlock / slice

	// rougher is added to Skip in searches that are made only for their counts.
	rougher = 2
)

// Trend is a decaying count of the symbols of the blocks so far. It prices the first
// search of the next stretch. The zero value is that at the start of a window.
type Trend struct {
	recent  census
	started bool
}

// Parser parses stretches of a ladder's batch: Plan for each, of up to seq.MaxBlock
// bytes, then Parse for each of the blocks that it proposes.
type Parser struct {
	settings *Settings
	ladder   *ladder.Ladder
	trend    *Trend
	matches  matchList
	text     []byte
	base     int  // index in text of the stretch
	noise    bool // the stretch is noise, and has no matches

	// By position in the stretch, the cheapest known path that ends there with a match.
	totals    [seq.MaxBlock + 1]int32
	steps     [seq.MaxBlock + 1]step
	histories [seq.MaxBlock + 1]history
	path      []int32

	prices  prices
	slices  [maxSlices]census // of Plan's search
	symbols seq.Encoder
	ends    [maxSlices]int
}

// Reset starts a run of stretches, which follow trend and move it on.
func (p *Parser) Reset(s *Settings, l *ladder.Ladder, trend *Trend) {
	p.settings, p.ladder, p.trend = s, l, trend
}

// Plan finds the matches from start to end, and returns where the blocks should
// end: at end alone, unless cut is set. It uses list as scratch.
func (p *Parser) Plan(list *seq.List, text []byte, start, end int, cut bool) []int {
	p.text, p.base = text, start
	size := end - start
	p.noise = p.ladder.IsNoise(start, end)
	if p.noise {
		return append(p.ends[:0], end)
	}
	p.matches.reset(p.ladder, start, size)
	if !p.trend.started {
		p.trend.recent.guess(text[p.base:][:size])
		p.trend.started = true
	}
	p.prices.set(&p.trend.recent, 0)
	p.trace(list, 0, size, p.settings.Skip+rougher)

	counted := p.slices[:(size+slice-1)/slice]
	p.count(counted, list, slice, 0)
	p.trend.recent.fade()
	for i := range counted {
		p.trend.recent.add(&counted[i])
	}
	ends := append(p.ends[:0], len(counted))
	if cut {
		ends = partition(ends[:0], counted, 0)
	}
	for i := range ends {
		ends[i] = min(start+ends[i]*slice, end)
	}
	return ends
}

// Parse fills list, which Plan used, with one of the blocks that Plan proposed.
func (p *Parser) Parse(list *seq.List, start, end int) {
	if p.noise {
		list.Reset()
		list.AddLiterals(p.text[start:end])
		return
	}
	first, last := start-p.base, end-p.base
	var own [1]census
	for i := first / slice; i*slice < last; i++ {
		own[0].add(&p.slices[i])
	}
	lowBits := uint(0)
	for pass := range p.settings.Passes {
		if pass > 0 {
			lowBits = list.LowBits()
			p.count(own[:], list, seq.MaxBlock, lowBits)
		}
		p.prices.set(&own[0], lowBits)
		skip := p.settings.Skip
		if pass < p.settings.Passes-1 {
			skip += rougher
		}
		p.trace(list, first, last, skip)
	}
}

// count takes a census of each step bytes of a parsed block.
func (p *Parser) count(into []census, list *seq.List, step int, lowBits uint) {
	clear(into)
	p.symbols.Encode(list, lowBits)
	position, literals := 0, list.Literals[:list.LiteralCount]
	countLiterals := func(n int) {
		for _, b := range literals[:n] {
			into[position/step].literals[b]++
			position++
		}
		literals = literals[n:]
	}
	for i := range list.Count {
		countLiterals(int(list.Runs[i]))
		c := &into[position/step]
		c.tokens[p.symbols.Tokens[i]]++
		c.offsets[p.symbols.Offsets[i]]++
		position += int(list.Lengths[i])
	}
	countLiterals(len(literals))
}

// partition appends the ends of the blocks for counted, whose first slice has the
// number first. It cuts where two sets of tables gain most over one, and then
// tries each side again.
func partition(ends []int, counted []census, first int) []int {
	var sum census
	var before [maxSlices + 1]int
	for i := range counted {
		sum.add(&counted[i])
		before[i+1] = sum.size()
	}
	best, least := 0, before[len(counted)]
	sum = census{}
	for i := len(counted) - 1; i > 0; i-- {
		sum.add(&counted[i])
		if size := before[i] + sum.size(); size < least {
			best, least = i, size
		}
	}
	if best == 0 {
		return append(ends, first+len(counted))
	}
	return partition(partition(ends, counted[:best], first), counted[best:], first+best)
}
