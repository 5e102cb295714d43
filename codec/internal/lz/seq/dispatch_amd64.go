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

func (d *Decoder) copyAndExpand(window []byte, held span, first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	var job copyJob
	if cpu.Active() == cpu.AVX2 && held.n >= n && held.to.pos+Slack <= len(window) {
		job = d.jobFor(window, held)
	} else {
		d.copyBatch(window, held)
	}
	var bit, pos, literals, faults int
	switch tokens, symbols := &d.Tokens[first], &d.Offsets[first]; cpu.Active() {
	case cpu.AVX512:
		bit, pos, literals, faults = expandAVX512(&d.batch, tokens, symbols, &extra[0], n, at.bit, at.pos, lowBits)
	case cpu.AVX2:
		bit, pos, literals, faults = copyAndExpandAVX2(&d.batch, job, tokens, symbols, &extra[0], n, at.bit, at.pos, lowBits, &classBytes)
	default:
		return d.expandPortable(first, n, extra, at, lowBits)
	}
	return cursor{bit, pos, at.literals + literals}, faults == 0
}

func (d *Decoder) copyWide(window []byte, s span) {
	if cpu.Active() == cpu.Portable {
		d.copyWidePortable(window, s.n, s.from)
		return
	}
	copyAVX2(&d.batch, d.jobFor(window, s))
}

// copyJob tells a kernel to carry out the batch's first n sequences. The zero value is empty.
type copyJob struct {
	window, literals *byte
	pos, n           int
	vectors          int // how many to copy for every match: 1 or 2
}

// longMatch is the mean length from which a second vector for every match costs
// less than the mispredicted branches that it saves.
const longMatch = 15

func (d *Decoder) jobFor(window []byte, s span) copyJob {
	job := copyJob{window: &window[0], literals: &d.Literals[s.from.literals], pos: s.from.pos, n: s.n, vectors: 1}
	if matched := s.to.pos - s.from.pos - (s.to.literals - s.from.literals); matched >= s.n*longMatch {
		job.vectors = 2
	}
	return job
}
