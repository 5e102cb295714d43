package codec

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/huffar/huffar/codec/internal/recode"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// RecodedPiece is a Piece whose DEFLATE streams and JPEG images may be undone. What the
// method then codes is its form, from which [Hooks.Restore] gives back the same bytes.
// Forms are defined in spec/recoding.md.
type RecodedPiece struct {
	Size int    // original bytes, at least 1
	Plan *Plan  // from the Splitter that cut the piece; nil to leave it as it is
	Form []byte // in place of a Plan: the form that the piece has had before

	// These are set by RecodePieces.
	Packed   int // coded bytes, at most Expanded or else Size
	Expanded int // bytes in the form, which is the Size to decompress; 0 if the piece was left as it is
}

var errUnverified = errors.New("recoded data did not decode to its form; suspect the machine's memory, or a bug in huffar")

// RecodePieces is CompressPieces for pieces that may be recoded, under LZ or Dense. A piece is
// recoded only if its form has been restored and compared with it, and is left as it is where
// recoding does not pay. All coded bytes are decoded and compared too.
func (h Hooks) RecodePieces(ctx context.Context, dst, src []byte, pieces []RecodedPiece, m Method, level int, solid bool) ([]byte, error) {
	if m != LZ && m != Dense {
		return dst, fmt.Errorf("recoding goes with lz and dense, not with %v", m)
	}
	r := recoding{ctx: ctx, hooks: Hooks{Parallel: h.Parallel}, method: m, level: level, solid: solid}
	plain, err := r.compressPlain(src, pieces)
	if err != nil {
		return dst, err
	}
	r.expand(src, pieces)
	r.hooks.Progress = h.Progress
	packed, err := r.compress(dst, plain)
	if err == nil {
		err = r.verify(packed[len(dst):])
	}
	if err != nil {
		return dst, err
	}
	for i := range pieces {
		pieces[i].Packed = r.pieces[i].Packed
		pieces[i].Expanded = len(r.forms[i])
	}
	if h.Progress != nil && r.reported < len(src) {
		h.Progress(len(src) - r.reported)
	}
	return packed, nil
}

// recoding is one call of RecodePieces.
type recoding struct {
	ctx    context.Context
	hooks  Hooks
	method Method
	level  int
	solid  bool

	size      int
	originals [][]byte
	forms     [][]byte // nil for a piece that is left as it is
	reported  int      // to the hook Progress

	window []byte // the forms and the other pieces, end to end
	pieces []Piece
}

// compressPlain tells what each piece takes without recoding. For Dense, LZ's figure is near enough.
func (r *recoding) compressPlain(src []byte, pieces []RecodedPiece) ([]Piece, error) {
	plain := make([]Piece, len(pieces))
	for i, p := range pieces {
		plain[i].Size = p.Size
	}
	level := r.level
	if r.method == Dense {
		level = 0
	}
	_, err := r.hooks.CompressPieces(r.ctx, nil, src, plain, LZ, level, r.solid)
	return plain, err
}

func (r *recoding) expand(src []byte, pieces []RecodedPiece) {
	r.size = len(src)
	for _, p := range pieces {
		r.originals = append(r.originals, src[:p.Size])
		src = src[p.Size:]
	}
	r.forms = make([][]byte, len(pieces))
	runner := tasks.Runner{Context: r.ctx, Parallel: r.hooks.Parallel}
	_ = runner.Each(len(pieces), func(i int) { // compressing tells of a stop
		if plan := pieces[i].Plan; plan != nil {
			r.forms[i] = recode.Expand(runner, r.originals[i], &plan.streams)
		} else if form := pieces[i].Form; form != nil && recode.Restores(runner, r.originals[i], form) {
			r.forms[i] = form
		}
	})

	room := MaxSize - r.size
	for i, form := range r.forms {
		if growth := len(form) - len(r.originals[i]); growth > room {
			r.forms[i] = nil
		} else {
			room -= max(0, growth)
		}
	}
}

// compress codes the window, and codes it again if some forms do worse than their pieces would.
func (r *recoding) compress(dst []byte, plain []Piece) ([]byte, error) {
	// Under Dense a piece may carry the tables of many others, and so seem to lose. Its second pass is dear too.
	tolerance := 100
	if r.method == Dense {
		tolerance = 8
	}
	packed, err := r.compressWindow(dst)
	for pass := 0; err == nil && pass < 2; pass++ {
		t := r.tally(plain)
		if t.losses <= t.gains/tolerance {
			break
		}
		for i := range r.forms {
			if r.gain(i, plain) < 0 {
				r.forms[i] = nil
			}
		}
		packed, err = r.compressWindow(dst)
	}
	if err != nil || !r.isInDoubt(plain, len(packed)-len(dst)) {
		return packed, err
	}

	recoded := *r
	r.forms, r.pieces, r.window = make([][]byte, len(r.forms)), nil, nil
	other, err := r.compressWindow(slices.Clip(dst))
	if err == nil && len(other) > len(packed)+recoded.tally(plain).count*expandedField {
		r.forms, r.pieces, r.window = recoded.forms, recoded.pieces, recoded.window
		return packed, nil
	}
	return other, err
}

// expandedField is the most that the container spends on a form's size.
const expandedField = 4

func (r *recoding) gain(i int, plain []Piece) int {
	return plain[i].Packed - r.pieces[i].Packed - expandedField
}

// tally sums up the recoded pieces.
type tally struct{ count, packed, gains, losses int }

func (r *recoding) tally(plain []Piece) (t tally) {
	for i, form := range r.forms {
		if form != nil {
			t.count++
			t.packed += r.pieces[i].Packed
			t.gains += max(r.gain(i, plain), 0)
			t.losses += max(-r.gain(i, plain), 0)
		}
	}
	return t
}

// isInDoubt reports whether the segment, which takes total bytes, may be smaller without any recoding.
func (r *recoding) isInDoubt(plain []Piece, total int) bool {
	t := r.tally(plain)
	if t.count == 0 {
		return false
	}
	if r.method == Dense {
		return t.gains < t.losses || t.gains-t.losses < t.packed/8 && t.packed > total/2
	}
	for _, p := range plain {
		total -= p.Packed
	}
	return total+t.count*expandedField > 0
}

func (r *recoding) compressWindow(dst []byte) ([]byte, error) {
	r.pieces = r.pieces[:0]
	parts, size := slices.Clone(r.originals), 0
	for i, form := range r.forms {
		if form != nil {
			parts[i] = form
		}
		r.pieces = append(r.pieces, Piece{Size: len(parts[i])})
		size += len(parts[i])
	}
	r.window = slices.Grow(r.window[:0], size)
	for _, part := range parts {
		r.window = append(r.window, part...)
	}

	hooks, done := r.hooks, 0
	if hooks.Progress != nil {
		hooks.Progress = func(bytes int) {
			done += bytes
			if share := int(int64(done) * int64(r.size) / int64(size)); share > r.reported {
				r.hooks.Progress(share - r.reported)
				r.reported = share
			}
		}
	}
	return hooks.CompressPieces(r.ctx, dst, r.window, r.pieces, r.method, r.level, r.solid)
}

func (r *recoding) verify(packed []byte) error {
	decoded := make([]byte, len(r.window))
	if r.hooks.DecompressPieces(decoded, packed, r.pieces, r.method) != nil || !bytes.Equal(decoded, r.window) {
		return errUnverified
	}
	return nil
}

// Restore fills dst, whose length is that of the original piece, from the piece's form.
// It uses the hook Parallel. If the form is corrupt, dst is left filled with zeros.
func (h Hooks) Restore(dst, form []byte) error {
	if err := recode.Restore(tasks.Runner{Parallel: h.Parallel}, dst, form); err != nil {
		clear(dst)
		return corrupt(err)
	}
	return nil
}

// RecodedStream describes a JPEG image, or a DEFLATE stream up to a restart point.
type RecodedStream struct {
	Kind    string // "deflate" or "jpeg"
	Encoder string // the encoder that predicts a DEFLATE stream best, in words that may change
	IsInner bool   // it lies in the content of another stream
	Offset  int    // in the piece; 0 if it is inner
	Length  int    // original bytes
	Content int    // inflated bytes of a DEFLATE stream
	Kept    int    // bytes of corrections of a DEFLATE stream, or of a JPEG's new code
}

// DescribeForm lists the streams in the form of a piece of size bytes, the inner ones last.
func DescribeForm(form []byte, size int) ([]RecodedStream, error) {
	found, err := recode.Describe(form, size)
	if err != nil {
		return nil, corrupt(err)
	}
	streams := make([]RecodedStream, len(found))
	for i, s := range found {
		streams[i] = RecodedStream(s)
	}
	return streams, nil
}
