package dense

import (
	"github.com/huffar/huffar/codec/internal/dense/contextlz"
	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// output is the coded form so far.
type output struct {
	dst     []byte // up to the piece in hand
	packed  []int
	filters []filter // of the piece in hand and the later ones
	spoiled []int    // the starts of pieces that had filters, and did not shrink

	w        *entropy.Writer // for the piece in hand
	filtered bool
	written  contextlz.Written
	before   contextlz.Written // the piece in hand
}

// write writes a unit, with the start or the end of its piece.
func (e *Encoder) write(u *unit) {
	o, origin := &e.out, u.parts[0].Origin
	if u.start() == origin {
		n := 0
		for n < len(o.filters) && o.filters[n].origin == origin {
			n++
		}
		o.w, o.filtered = entropy.NewWriter(o.dst), n > 0
		writeFilters(o.w, o.filters[:n])
		o.filters, o.before = o.filters[n:], o.written
	}
	for parts := u.parts; len(parts) > 0; {
		first, n := &parts[0], 1
		for n < len(parts) && parts[n].coder == first.coder && parts[n].body == nil {
			n++
		}
		e.writeBlocks(parts[:n], u.pieceEnd)
		parts = parts[n:]
	}
	if u.end() < u.pieceEnd {
		return
	}
	coded := o.w.Bytes(nil)
	if len(coded)-len(o.dst) >= u.pieceEnd-origin {
		coded, o.written = append(coded[:len(o.dst)], e.src[origin:u.pieceEnd]...), o.before
		if o.filtered {
			o.spoiled = append(o.spoiled, origin)
		}
	}
	o.dst, o.packed = coded, append(o.packed, len(coded)-len(o.dst))
}

// writeBlocks writes parts that have one coder, and at most one body.
func (e *Encoder) writeBlocks(parts []part, pieceEnd int) {
	w, first, end := e.out.w, &parts[0], parts[len(parts)-1].End
	head := func(start, end int) { writeHead(w, first.coder, end-start, pieceEnd-start) }
	switch first.coder {
	case matches:
		e.lz.Write(w, lzParts([]unit{{parts: parts}}), &e.out.written, head)
	case stored:
		head(first.Start, end)
		w.Bytes(e.text[first.Start:end])
	default:
		head(first.Start, end)
		w.Number(len(first.body))
		w.Bytes(first.body)
	}
}
