package dense

import (
	"math"
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/contextlz"
	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/dense/stride"
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/tasks"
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
	e.repeats.find(e.text, units)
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
	if err := try(e, groups, e.surveyGroup); err != nil {
		return err
	}
	return try(e, long, e.surveyProse)
}

// surveyGroup counts the bytes of the parts that could share a block of stride, and
// settles those that are noise or numbers.
func (e *Encoder) surveyGroup(a *apartEncoder, parts []part) {
	plainBits := 0 // under one Huffman code for each part
	for i := range parts {
		p, text := &parts[i], e.textOf(parts[i:i+1])
		counts := a.counter.Count(text)
		bits := entropy.CodedBits(counts[:])
		plainBits += bits
		for _, n := range counts[:'\t'] {
			p.controlBytes += int(n)
		}

		// Even random bytes seem to take about 184 bits less, by the chance in their counts.
		const chance, leastGain = 256, 400
		saved := 8*len(text) - bits - chance
		p.settled = len(text) >= minSurveyed && saved < 8*len(text)/leastGain && p.repeats.total() == 0
	}
	e.surveyNumbers(a, parts, plainBits)
}

func (e *Encoder) surveyNumbers(a *apartEncoder, parts []part, plainBits int) {
	text, repeated := e.textOf(parts), 0
	for i := range parts {
		repeated += parts[i].repeats.total()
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
	a.stride.AddTaps(&layout, text)
	body := a.stride.Append(nil, text, layout)
	parts[0].strideTried, parts[0].strideBody = true, body

	// contextlz does up to a fifth better on the whole than on so small a sample.
	sample := a.takeSample(text, minSample)
	lzBits := int64(a.lzBits(sample)) * int64(len(text)) / int64(len(sample))
	if 8*int64(len(body)) < lzBits*4/5 {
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
	// A small sample flatters sorting, since contextlz has more tables to pay for.
	percent, limit := 100*8*len(body)/max(a.lzBits(sample), 1), 92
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

// lzBits returns about what a sample takes under contextlz, by itself.
func (a *apartEncoder) lzBits(sample []byte) (bits int) {
	text := sample[:len(sample)+ladder.Lookahead]
	var parts []*contextlz.Part
	for start := 0; start < len(sample); start += contextlz.MaxPart {
		parts = append(parts, &contextlz.Part{Start: start, End: min(start+contextlz.MaxPart, len(sample))})
	}
	a.ladder.Reset(contextlz.Rungs, len(sample))
	a.lz.Reset(tasks.Runner{}, text)
	a.lz.StartChapter()
	if a.ladder.Enter(tasks.Runner{}, text, 0, len(sample)) != nil || a.lz.Draft(&a.ladder, parts) != nil || a.lz.Model(parts) != nil {
		return math.MaxInt32 // only a runner with a context can fail
	}
	for _, p := range parts {
		bits += p.Bits
	}
	return bits
}
