//go:build !purego

package seq

import "github.com/huffar/huffar/codec/internal/cpu"

func (e *Encoder) classify(l *List, first, n int, lowBits uint) {
	if cpu.Active() < cpu.AVX512 {
		e.classifyPortable(l, first, n, lowBits)
		return
	}
	classifyAVX512(&e.Tokens[first], &e.Offsets[first], &e.batch.values[0], &e.batch.widths[0],
		&l.Runs[first], &l.Lengths[first], &l.Offsets[History+first], n, lowBits)
}

func (d *Decoder) expand(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	if cpu.Active() < cpu.AVX512 {
		return d.expandPortable(first, n, extra, at, lowBits)
	}
	bit, pos, literals, faults := expandAVX512(&d.batch.runs[0], &d.batch.history[0],
		&d.Tokens[first], &d.Offsets[first], &extra[0], n, at.bit, at.pos, lowBits)
	return cursor{bit, pos, at.literals + literals}, faults == 0
}

func (d *Decoder) copyWide(window []byte, n int, at cursor) {
	switch cpu.Active() {
	case cpu.AVX512:
		copyAVX512(&window[0], at.pos, &d.Literals[at.literals], &d.batch.runs[0], n)
	case cpu.Scalar:
		copyAVX2(&window[0], at.pos, &d.Literals[at.literals], &d.batch.runs[0], n)
	default:
		d.copyWidePortable(window, n, at)
	}
}
