package dense

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/bwt"
	"github.com/huffar/huffar/codec/internal/dense/contextlz"
	"github.com/huffar/huffar/codec/internal/dense/stride"
)

// apartEncoder is the working memory of the coders whose blocks need no others.
// They are tried against contextlz.
type apartEncoder struct {
	bwt    bwt.Encoder
	stride stride.Encoder
}

const (
	// strideParts is how many parts share a block of stride, and so its layout and tables.
	strideParts = (512 << 10) / contextlz.MaxPart

	// A unit of more than twice sampleParts is sorted only if its start does well:
	// so many parts, or a sixth if that is more, since sorting gains with length.
	sampleParts = (256 << 10) / contextlz.MaxPart

	// minSorted is the fewest bytes that are worth sorting.
	minSorted = 2 << 10
)

// bitsOf returns what parts would take with the coders that they have. Those of
// contextlz are yet to be refined, and decode fastest, so they get 4% off.
func bitsOf(parts []part) (bits int) {
	for i := range parts {
		switch p := &parts[i]; p.coder {
		case stored:
			bits += 8 * (p.End - p.Start)
		case matches:
			bits += p.Bits - p.Bits/25
		default:
			bits += 8 * len(p.body)
		}
	}
	return bits
}

// give hands parts to another coder, if its body is smaller than they are.
func give(parts []part, c coder, body []byte) {
	const headBytes = 4
	if 8*(len(body)+headBytes) >= bitsOf(parts) {
		return
	}
	for i := range parts {
		parts[i].Release()
		parts[i].coder, parts[i].body = c, nil
	}
	parts[0].body = body
}

func (e *Encoder) textOf(parts []part) []byte { return e.text[parts[0].Start:parts[len(parts)-1].End] }

// choose gives each part of a chapter its coder.
func (e *Encoder) choose(units []unit) error {
	var strides, sorts [][]part
	for _, u := range units {
		for i := range u.parts {
			if p := &u.parts[i]; p.coder == matches && p.End-p.Start >= minSorted && p.Bits >= 8*(p.End-p.Start) {
				p.Release()
				p.coder = stored
			}
		}
		for parts := range slices.Chunk(u.parts, strideParts) {
			if len(e.textOf(parts)) >= stride.MinSize {
				strides = append(strides, parts)
			}
		}
		if len(e.textOf(u.parts)) >= minSorted {
			sorts = append(sorts, u.parts)
		}
	}
	if err := e.try(strides, e.tryStride); err != nil {
		return err
	}
	// The longest go first, so that no thread is left with one at the end.
	slices.SortStableFunc(sorts, func(a, b []part) int { return len(e.textOf(b)) - len(e.textOf(a)) })

	// Many files of one kind mostly lean on each other, which only contextlz can use.
	// So the largest and a few others are tried first, and speak for the rest.
	const probeStep = 8
	var probes, rest [][]part
	for i, parts := range sorts {
		if i < probeStep || i%(2*probeStep) == 0 || len(parts) > 4*sampleParts {
			probes = append(probes, parts)
		} else {
			rest = append(rest, parts)
		}
	}
	total := func() (bits int) {
		for _, parts := range probes {
			bits += bitsOf(parts)
		}
		return bits
	}
	before := total()
	if err := e.try(probes, e.trySorting); err != nil || total() > before-before/256 {
		return err
	}
	return e.try(rest, e.trySorting)
}

func (e *Encoder) try(list [][]part, trial func(*apartEncoder, []part)) error {
	return e.runner.Each(len(list), func(i int) {
		a := e.apart.Get()
		defer e.apart.Put(a)
		trial(a, list[i])
	})
}

func (e *Encoder) tryStride(a *apartEncoder, parts []part) {
	text := e.textOf(parts)
	// Taps and tables take up to a half off the guess.
	if layout, bits := stride.Guess(text); bits/2 < bitsOf(parts) && bits < 8*len(text) {
		a.stride.AddTaps(&layout, text)
		give(parts, numbers, a.stride.Append(nil, text, layout))
	}
}

func (e *Encoder) trySorting(a *apartEncoder, parts []part) {
	// Sorting does nothing for noise, and cannot use what came before the block.
	hopeless := 0
	for i := range parts {
		if p := &parts[i]; p.coder == stored {
			hopeless += p.End - p.Start
		} else {
			hopeless += p.CopiedFromBefore(parts[0].Start)
		}
	}
	if hopeless > len(e.textOf(parts))/4 {
		return
	}
	if len(parts) > 2*sampleParts {
		sample := parts[:max(sampleParts, len(parts)/6)]
		body, err := a.bwt.Append(e.runner, nil, e.textOf(sample))
		if bits := bitsOf(sample); err != nil || 8*len(body) > bits+bits/7 {
			return
		}
	}
	body, err := a.bwt.Append(e.runner, nil, e.textOf(parts))
	if err == nil { // or else the runner has the error for the caller too
		give(parts, sorted, body)
	}
}
