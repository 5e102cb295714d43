//go:build !purego

package seq

import "github.com/huffar/huffar/codec/internal/cpu"

func (e *Encoder) classify(l *List, first, n int, lowBits uint) {
	switch cpu.Active() {
	case cpu.AVX512:
		classifyAVX512(&e.Tokens[first], &e.Offsets[first], &e.batch.values[0], &e.batch.widths[0],
			&l.Runs[first], &l.Lengths[first], &l.Offsets[History+first], n, lowBits)
	case cpu.AVX2:
		classifyAVX2(&e.Tokens[first], &e.Offsets[first], &e.batch.values[0], &e.batch.widths[0],
			&l.Runs[first], &l.Lengths[first], &l.Offsets[History+first], n, lowBits, &classBytes)
	default:
		e.classifyPortable(l, first, n, lowBits)
	}
}

func (e *Encoder) pack(w bitWriter, n int) bitWriter {
	if cpu.Active() == cpu.Portable {
		return e.packPortable(w, n)
	}
	w.bits, w.pending = packScalar(&e.extra[0], &e.batch.values[0], &e.batch.widths[0], n, w.bits, w.pending)
	return w
}

func (d *Decoder) expand(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	var bit, pos, literals, faults int
	switch tokens, symbols := &d.Tokens[first], &d.Offsets[first]; cpu.Active() {
	case cpu.AVX512:
		bit, pos, literals, faults = expandAVX512(&d.batch, tokens, symbols, &extra[0], n, at.bit, at.pos, lowBits)
	case cpu.AVX2:
		bit, pos, literals, faults = expandAVX2(&d.batch, tokens, symbols, &extra[0], n, at.bit, at.pos, lowBits, &classBytes)
	default:
		return d.expandPortable(first, n, extra, at, lowBits)
	}
	return cursor{bit, pos, at.literals + literals}, faults == 0
}

// longMatch is the mean length from which a second vector for every match costs
// less than the mispredicted branches that it saves.
const longMatch = 15

func (d *Decoder) copyWide(window []byte, n int, from, to cursor) {
	matched := to.pos - from.pos - (to.literals - from.literals)
	switch {
	case cpu.Active() == cpu.Portable:
		d.copyWidePortable(window, n, from)
	case matched >= n*longMatch:
		copyLongAVX2(&window[0], from.pos, &d.Literals[from.literals], &d.batch, n)
	default:
		copyShortAVX2(&window[0], from.pos, &d.Literals[from.literals], &d.batch, n)
	}
}
