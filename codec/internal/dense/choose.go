package dense

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/bwt"
	"github.com/huffar/huffar/codec/internal/dense/contextlz"
	"github.com/huffar/huffar/codec/internal/dense/stride"
	"github.com/huffar/huffar/codec/internal/prefix"
)

// apartEncoder is the working memory of the coders whose blocks need no others.
// They are tried against contextlz.
type apartEncoder struct {
	bwt    bwt.Encoder
	stride stride.Encoder

	// For the survey.
	counter prefix.Counter
	sample  []byte
	lz      contextlz.Estimator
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
	var strides [][]part
	var sorts []*unit
	for i := range units {
		u := &units[i]
		for k := range u.parts {
			if p := &u.parts[k]; p.coder == matches && p.End-p.Start >= minSorted && p.Bits >= 8*(p.End-p.Start) {
				p.Release()
				p.coder = stored
			}
		}
		for parts := range slices.Chunk(u.parts, strideParts) {
			if u.sorting != certain && len(e.textOf(parts)) >= stride.MinSize {
				strides = append(strides, parts)
			}
		}
		if u.sorting != hopeless && len(e.textOf(u.parts)) >= minSorted {
			sorts = append(sorts, u)
		}
	}
	if err := try(e, strides, e.tryStride); err != nil {
		return err
	}
	return e.sort(sorts)
}

// sort gives bwt the units that it suits.
func (e *Encoder) sort(units []*unit) error {
	// The longest go first, so that no thread is left with one at the end.
	slices.SortStableFunc(units, func(a, b *unit) int { return len(e.textOf(b.parts)) - len(e.textOf(a.parts)) })

	// Many files of one kind mostly lean on each other, which only contextlz can use.
	// So the largest and a few others are tried first, and speak for the rest.
	const probeStep = 8
	var probes, rest []*unit
	for i, u := range units {
		if i < probeStep || i%(2*probeStep) == 0 || len(u.parts) > 4*sampleParts || u.sorting == certain {
			probes = append(probes, u)
		} else {
			rest = append(rest, u)
		}
	}
	totalBits := func() (bits int) {
		for _, u := range probes {
			bits += bitsOf(u.parts)
		}
		return bits
	}
	before := totalBits()
	if err := try(e, probes, e.trySorting); err != nil || totalBits() > before-before/256 {
		return err
	}
	return try(e, rest, e.trySorting)
}

// try runs a trial on each item, as tasks.
func try[T any](e *Encoder, items []T, trial func(*apartEncoder, T)) error {
	return e.runner.Each(len(items), func(i int) {
		a := e.apart.Get()
		defer e.apart.Put(a)
		trial(a, items[i])
	})
}

func (e *Encoder) tryStride(a *apartEncoder, parts []part) {
	body := parts[0].strideBody
	if !parts[0].strideTried {
		text := e.textOf(parts)
		layout, bits := stride.Guess(text)
		body = a.strideBody(text, layout, bits, bitsOf(parts))
	}
	if body != nil {
		give(parts, numbers, body)
	}
}

// strideBody codes text in a layout from stride.Guess. It returns nil as soon as the
// estimates show that it would take more than rivalBits.
func (a *apartEncoder) strideBody(text []byte, layout stride.Layout, guessedBits, rivalBits int) []byte {
	// Taps and tables take up to a half off the guess, and tables alone a quarter.
	if guessedBits/2 >= rivalBits || guessedBits >= 8*len(text) {
		return nil
	}
	if bits := a.stride.AddTaps(&layout, text); bits-bits/4 >= rivalBits {
		return nil
	}
	return a.stride.Append(nil, text, layout)
}

func (e *Encoder) trySorting(a *apartEncoder, u *unit) {
	if u.sorting != certain && !e.mayGainBySorting(a, u.parts) {
		return
	}
	body, err := a.bwt.Append(e.runner, nil, e.textOf(u.parts))
	if err == nil { // or else the runner has the error for the caller too
		give(u.parts, sorted, body)
	}
}

func (e *Encoder) mayGainBySorting(a *apartEncoder, parts []part) bool {
	// Sorting does nothing for noise or numbers, and cannot use what came before the block.
	unsuited := 0
	for i := range parts {
		if p := &parts[i]; p.coder == matches {
			unsuited += p.CopiedFromBefore(parts[0].Start)
		} else {
			unsuited += p.End - p.Start
		}
	}
	if unsuited > len(e.textOf(parts))/4 {
		return false
	}
	least := sampleParts
	if parts[0].controlBytes > contextlz.MaxPart/100 {
		least = 1 // sorting seldom wins but on text
	}
	if len(parts) <= 2*least {
		return true
	}
	sample := parts[:max(least, len(parts)/6)]
	body, err := a.bwt.Append(e.runner, nil, e.textOf(sample))
	bits := bitsOf(sample)
	return err == nil && 8*len(body) <= bits+bits/7
}
