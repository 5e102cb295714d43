package dense

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/dense/stride"
	"github.com/huffar/huffar/codec/internal/lz/ladder"
)

// Drafting a part takes several times as long as the other coders do. So a survey comes
// first, and settles the coder of the parts where contextlz clearly has no chance: noise,
// prose and smooth numbers. It judges by samples, which say nothing of matches from afar,
// so it leaves alone what the search for repeats has found elsewhere in the window.

const (
	// minSurveyed is the fewest bytes of a part whose counts tell that it is noise.
	minSurveyed = 16 << 10

	// minTried is the fewest bytes for which a trial on a sample saves time.
	minTried = 96 << 10

	// A sample is made of slices from all over its text.
	sliceSize = 16 << 10
	minSample = 2 * sliceSize
	maxSample = 16 * sliceSize
)

// survey settles what it can of a window.
func (e *Encoder) survey(units []unit) error {
	e.repeats.find(e.text, units, longKey, func(*part) bool { return true })
	var groups [][]part
	var long []*unit
	for i := range units {
		u := &units[i]
		if u.end()-u.start() >= minSurveyed {
			groups = slices.AppendSeq(groups, slices.Chunk(u.parts, strideParts))
		}
		if u.end()-u.start() >= minTried {
			long = append(long, u)
		}
	}
	if err := try(e, groups, e.countBytes); err != nil {
		return err
	}
	e.settleNoise(units)
	if err := try(e, groups, e.surveyNumbers); err != nil {
		return err
	}
	if err := try(e, long, e.surveyProse); err != nil {
		return err
	}
	markLenders(units)
	return nil
}

// markLenders finds the short units that are to be sorted, and that enough text follows
// for contextlz to gain by matching their words.
func markLenders(units []unit) {
	following := 0
	for i := len(units) - 1; i >= 0; i-- {
		u := &units[i]
		size := u.end() - u.start()
		if u.sorting == certain && size <= ladder.MaxBatch && following >= size/4 {
			u.isCopied = true
		}
		for k := range u.parts {
			if p := &u.parts[k]; !p.settled && p.controlBytes <= (p.End-p.Start)/100 {
				following += p.End - p.Start
			}
		}
	}
}

// countBytes sets what follows from the counts of each part's bytes.
func (e *Encoder) countBytes(a *apartEncoder, parts []part) {
	for i := range parts {
		p, counts := &parts[i], a.counter.Count(e.textOf(parts[i:i+1]))
		p.plainBits = entropy.CodedBits(counts[:])
		for _, n := range counts[:'\t'] {
			p.controlBytes += int(n)
		}
	}
}

// looksLikeNoise reports whether a counted part has no known repeats, and a Huffman
// code would take less than a 400th off it. Both bounds are looser if the window is mostly coded.
func (e *Encoder) looksLikeNoise(p *part) bool {
	const chance = 256 // even random bytes seem to take about 184 bits less
	size := p.End - p.Start
	share, repeated := 400, 0
	if e.MostlyCoded {
		share, repeated = 16, size/32
	}
	return size >= minSurveyed && 8*size-p.plainBits-chance < 8*size/share && p.repeats.total() <= repeated
}

// settleNoise settles the parts that still look like noise after a search for short repeats.
func (e *Encoder) settleNoise(units []unit) {
	end := 0 // of the units that have such parts
	for i := range units {
		for k := range units[i].parts {
			if e.looksLikeNoise(&units[i].parts[k]) {
				end = i + 1
			}
		}
	}
	if end == 0 {
		return
	}
	e.repeats.find(e.text, units[:end], shortKey, e.looksLikeNoise)
	for _, u := range units[:end] {
		for k := range u.parts {
			u.parts[k].settled = e.looksLikeNoise(&u.parts[k])
		}
	}
}

// surveyNumbers settles parts that could share a block of stride, if it clearly suits them.
func (e *Encoder) surveyNumbers(a *apartEncoder, parts []part) {
	text := e.textOf(parts)
	var repeated, plainBits int
	for i := range parts {
		repeated += parts[i].repeats.total()
		plainBits += parts[i].plainBits
	}
	if len(text) < minTried || repeated > len(text)/32 {
		return
	}
	// The guess is rough: for noise it comes out a little below the true size.
	layout, bits := stride.Guess(text)
	if bits > plainBits-plainBits/16 {
		parts[0].strideTried = !slices.ContainsFunc(parts, func(p part) bool { return !p.settled })
		return
	}
	sample := a.takeSample(text, minSample)
	sampleBits, err := a.lz.Bits(e.runner, sample)
	if err != nil {
		return // the runner has the error for the caller too
	}
	lzBits := int(int64(sampleBits) * int64(len(text)) / int64(len(sample)))
	parts[0].strideTried = true
	parts[0].strideBody = a.strideBody(text, layout, bits, lzBits)

	// contextlz does up to a fifth better on the whole than on so small a sample.
	if body := parts[0].strideBody; body != nil && 8*len(body) < lzBits-lzBits/5 {
		give(parts, numbers, body)
		settle(parts)
	}
}

// surveyProse settles a unit of text if sorting does well on a sample. The sorting itself
// is left for the unit's chapter.
func (e *Encoder) surveyProse(a *apartEncoder, u *unit) {
	text := e.textOf(u.parts)
	var before, within, controls int
	for i := range u.parts {
		p := &u.parts[i]
		if p.settled {
			return
		}
		before += p.repeats.beforeUnit
		within += p.repeats.inUnit
		controls += p.controlBytes
	}
	if before > len(text)/50 || within > len(text)/2 || controls > len(text)/100 {
		return
	}
	sample := a.takeSample(text, min(max(len(text)/12, minSample), maxSample))
	body, err := a.bwt.Append(e.runner, nil, sample)
	if err != nil {
		return // the runner has the error for the caller too
	}
	lzBits, err := a.lz.Bits(e.runner, sample)
	if err != nil {
		return
	}
	// A small sample flatters sorting, since contextlz has more tables to pay for.
	percent, limit := 100*8*len(body)/max(lzBits, 1), 92
	if len(sample) > maxSample/2 {
		limit = 98
	}
	switch {
	case percent <= limit:
		u.sorting = certain
		settle(u.parts)
	case percent >= 115:
		u.sorting = hopeless
	}
}

func settle(parts []part) {
	for i := range parts {
		parts[i].settled = true
	}
}

// takeSample returns about size bytes of text, which has at least so many.
func (a *apartEncoder) takeSample(text []byte, size int) []byte {
	count := size / sliceSize
	a.sample = slices.Grow(a.sample[:0], size+ladder.Lookahead)
	for i := range count {
		// Starting at a multiple of 16 keeps the contexts of positions in step.
		start := (len(text) - sliceSize) / (2 * count) * (2*i + 1) &^ 15
		a.sample = append(a.sample, text[start:start+sliceSize]...)
	}
	clear(a.sample[len(a.sample):][:ladder.Lookahead])
	return a.sample
}
