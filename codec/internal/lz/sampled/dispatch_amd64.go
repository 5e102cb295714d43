//go:build !purego

package sampled

import (
	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

func portable() bool { return cpu.Active() == cpu.Portable }

func (p *Parser) mark(bitmap []uint64, first int, lacking byte) {
	switch cpu.Active() {
	case cpu.AVX512:
		markAVX512(bitmap, &p.text[first], p.settings.Rivals, lacking)
	case cpu.AVX2:
		markAVX2(bitmap, &p.text[first], p.settings.Rivals, lacking)
	default:
		p.markPortable(bitmap, first, lacking)
	}
}

// pad repeats the last of n elements for the kernels that take eight at a time
// and look eight ahead.
func pad(elements *[room]uint32, n int) {
	last := elements[n-1]
	eight := [8]uint32{last, last, last, last, last, last, last, last}
	*(*[8]uint32)(elements[n:]), *(*[8]uint32)(elements[n+8:]) = eight, eight
}

func (p *Parser) probe(n int) (hits int) {
	if portable() || n == 0 {
		return p.probePortable(n)
	}
	work, text, s, l := &p.positions[0], &p.text[0], &p.short, &p.long
	wide := cpu.Active() == cpu.AVX512
	pad(&p.positions, n) // to enter a position again changes nothing
	switch {
	case len(l.entries) == 0 && wide:
		return probeOneAVX512(work, n, text, &s.entries[0], s.multiplier, s.shift)
	case len(l.entries) == 0:
		return probeOneScalar(work, n, text, &s.entries[0], s.multiplier, s.shift)
	case wide:
		return probeTwoAVX512(work, n, text, &s.entries[0], s.multiplier, s.shift, &l.entries[0], l.multiplier, l.shift)
	}
	return probeTwoScalar(work, n, text, &s.entries[0], s.multiplier, s.shift, &l.entries[0], l.multiplier, l.shift)
}

func (p *Parser) extend(hits, furthest, limit int) (n, _ int) {
	switch cpu.Active() {
	case cpu.AVX512:
		pad(&p.positions, hits)
		pad(&p.sources, hits)
		return extendAVX512(&p.positions[0], hits, &p.text[0], furthest, limit, p.settings.Ties)
	case cpu.AVX2:
		return extendAVX2(&p.positions[0], hits, &p.text[0], furthest, limit, p.settings.Ties)
	}
	return p.extendPortable(hits, furthest, limit)
}

func (p *Parser) link(last int) {
	switch {
	case portable():
		p.linkPortable(last)
	case p.settings.Lookback == 4:
		link4(&p.positions[0], last)
	case p.settings.Lookback == 8:
		link8(&p.positions[0], last)
	default:
		link16(&p.positions[0], last)
	}
}

func (p *Parser) settle(list *seq.List, chain []uint32, done, limit int) int {
	if portable() || len(chain) == 0 {
		return p.settlePortable(list, chain, done, limit)
	}
	done, added, literals := settleAVX2(&list.Runs[list.Count], &list.Literals[list.LiteralCount],
		&p.positions[0], chain, &p.text[0], done, limit, list.LastOffset())
	list.Count += added
	list.LiteralCount += literals
	return done
}
