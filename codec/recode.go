package codec

import (
	"context"
	"fmt"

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

// RecodePieces is CompressPieces for pieces that may be recoded, under LZ or Dense. A piece is
// recoded only if its form has been restored and compared with it, and is left as it is where
// recoding does not pay. All coded bytes are decoded and compared too.
func (h Hooks) RecodePieces(ctx context.Context, dst, src []byte, pieces []RecodedPiece, m Method, level int, solid bool) ([]byte, error) {
	if m != LZ && m != Dense {
		return dst, fmt.Errorf("recoding goes with lz and dense, not with %v", m)
	}
	r := recoding{ctx: ctx, hooks: h, method: m, level: level, solid: solid}
	best, err := r.run(src, pieces)
	if err != nil {
		return dst, err
	}
	for i := range pieces {
		pieces[i].Packed = best.pieces[i].Packed
		pieces[i].Expanded = len(best.forms[i])
	}
	return append(dst, best.packed...), nil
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
