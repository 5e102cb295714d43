package codec

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/huffar/huffar/codec/internal/recode"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// recoding is one call of RecodePieces, which has to choose the pieces that are recoded.
type recoding struct {
	ctx    context.Context
	hooks  Hooks
	method Method
	level  int
	solid  bool

	size      int // of the pieces together
	originals [][]byte
	plain     *attempt // without any forms; under Dense, LZ's figures are near enough
	window    []byte   // of the latest attempt
	reported  int      // to the hook Progress
}

// attempt is the segment coded with some of the forms in place of their pieces.
type attempt struct {
	forms  [][]byte // nil for a piece that is left as it is
	pieces []Piece
	packed []byte
}

// expandedField is the most that the container spends on a form's size.
const expandedField = 4

func (a *attempt) cost() int {
	cost := len(a.packed)
	for _, form := range a.forms {
		if form != nil {
			cost += expandedField
		}
	}
	return cost
}

func (r *recoding) run(src []byte, pieces []RecodedPiece) (*attempt, error) {
	if _, err := r.method.resolveLevel(r.level); err != nil {
		return nil, err
	}
	r.plain = &attempt{forms: make([][]byte, len(pieces))}
	for _, p := range pieces {
		r.plain.pieces = append(r.plain.pieces, Piece{Size: p.Size})
	}
	level := r.level
	if r.method == Dense {
		level = 0
	}
	var err error
	r.plain.packed, err = Hooks{Parallel: r.hooks.Parallel}.CompressPieces(r.ctx, nil, src, r.plain.pieces, LZ, level, r.solid)
	if err != nil {
		return nil, err
	}
	r.size = len(src)
	for _, p := range pieces {
		r.originals = append(r.originals, src[:p.Size])
		src = src[p.Size:]
	}
	best, err := r.choose(r.expand(pieces))
	if err != nil {
		return nil, err
	}
	return best, r.verify(best)
}

// expand returns the forms, as far as they fit one window.
func (r *recoding) expand(pieces []RecodedPiece) [][]byte {
	forms := make([][]byte, len(pieces))
	runner := tasks.Runner{Context: r.ctx, Parallel: r.hooks.Parallel}
	_ = runner.Each(len(pieces), func(i int) { // compressing tells of a stop
		if plan := pieces[i].Plan; plan != nil {
			forms[i] = recode.Expand(runner, r.originals[i], &plan.streams)
		} else if recode.Restores(runner, r.originals[i], pieces[i].Form) {
			forms[i] = pieces[i].Form
		}
	})

	room := MaxSize - r.size
	for i, form := range forms {
		if growth := len(form) - len(r.originals[i]); growth > room {
			forms[i] = nil
		} else {
			room -= max(0, growth)
		}
	}
	return forms
}

// choose returns the smallest of up to three attempts: with all forms, with those that
// have gained, and with none. A form that loses may still be what later ones lean on.
func (r *recoding) choose(forms [][]byte) (*attempt, error) {
	best, err := r.try(forms)
	if err != nil {
		return nil, err
	}
	// Under Dense a piece may carry the tables of many others, and so seem to lose. An attempt is dear too.
	tolerance := 100
	if r.method == Dense {
		tolerance = 8
	}
	if t := r.tally(best); t.gains > 0 && t.losses > t.gains/tolerance {
		if best, err = r.better(best, t.winners); err != nil {
			return nil, err
		}
	}

	switch t := r.tally(best); {
	case r.method == LZ && r.plain.cost() <= best.cost():
		return r.plain, nil
	case r.method == Dense && (t.gains < t.losses || t.gains-t.losses < t.packed/8 && t.packed > best.cost()/2):
		return r.better(best, r.plain.forms)
	}
	return best, nil
}

func (r *recoding) better(best *attempt, forms [][]byte) (*attempt, error) {
	other, err := r.try(forms)
	if err != nil || other.cost() <= best.cost() {
		return other, err
	}
	return best, nil
}

// tally compares the recoded pieces of an attempt with the same pieces plain.
type tally struct {
	packed, gains, losses int
	winners               [][]byte
}

func (r *recoding) tally(a *attempt) tally {
	t := tally{winners: make([][]byte, len(a.forms))}
	for i, form := range a.forms {
		if form == nil {
			continue
		}
		t.packed += a.pieces[i].Packed
		if gain := r.plain.pieces[i].Packed - a.pieces[i].Packed - expandedField; gain > 0 {
			t.gains += gain
			t.winners[i] = form
		} else {
			t.losses -= gain
		}
	}
	return t
}

// parts returns what the method codes of each piece, and the sum of their sizes.
func (r *recoding) parts(forms [][]byte) (parts [][]byte, size int) {
	parts = slices.Clone(r.originals)
	for i, form := range forms {
		if form != nil {
			parts[i] = form
		}
		size += len(parts[i])
	}
	return parts, size
}

func (r *recoding) try(forms [][]byte) (a *attempt, err error) {
	a = &attempt{forms: forms}
	parts, size := r.parts(forms)
	r.window = slices.Grow(r.window[:0], size)
	for _, part := range parts {
		r.window = append(r.window, part...)
		a.pieces = append(a.pieces, Piece{Size: len(part)})
	}

	// The first attempt reports all progress, in bytes of the originals.
	runner, done := tasks.Runner{Context: r.ctx, Parallel: r.hooks.Parallel}, 0
	if r.hooks.Progress != nil {
		runner.Progress = func(bytes int) {
			done += bytes
			if share := int(int64(done) * int64(r.size) / int64(size)); share > r.reported {
				r.hooks.Progress(share - r.reported)
				r.reported = share
			}
		}
	}
	s := segment{data: r.window, pieces: a.pieces, Runner: runner}
	s.mostlyCoded = size < r.size-r.size/16 // only images get shorter as forms
	method, level := orDefault(r.method, r.level)
	a.packed, err = method.compress(make([]byte, 0, len(r.plain.packed)), s, level, r.solid)
	return a, err
}

var errUnverified = errors.New("recoded data did not decode to its form; suspect the machine's memory, or a bug in huffar")

func (r *recoding) verify(a *attempt) error {
	parts, size := r.parts(a.forms)
	decoded := slices.Grow(r.window[:0], size)[:size]
	clear(decoded) // or bytes that the decoder skipped would pass
	if r.hooks.DecompressPieces(decoded, a.packed, a.pieces, r.method) != nil {
		return errUnverified
	}
	for _, part := range parts {
		if !bytes.Equal(decoded[:len(part)], part) {
			return errUnverified
		}
		decoded = decoded[len(part):]
	}
	return nil
}
