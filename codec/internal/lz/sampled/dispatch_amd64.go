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
		markAVX512(bitmap, &p.text[first], &p.settings.Neighbours, lacking)
	case cpu.AVX2:
		markAVX2(bitmap, &p.text[first], &p.settings.Neighbours, lacking)
	default:
		p.markPortable(bitmap, first, lacking)
	}
}

// group is the most positions or hits that a kernel takes at a time.
const group = 16

// pad repeats the last of n elements to the end of its group, and returns that end.
func pad(elements *[room]uint32, n int) int {
	last := elements[n-1]
	four := [4]uint32{last, last, last, last}
	for i := n; i < n+group; i += len(four) {
		*(*[4]uint32)(elements[i:]) = four
	}
	return (n + group - 1) &^ (group - 1)
}

func (p *Parser) probe(n int) (hits int) {
	if portable() || n == 0 {
		return p.probePortable(n)
	}
	n = pad(&p.positions, n) // to enter a position again changes nothing
	wide := cpu.Active() == cpu.AVX512
	switch {
	case len(p.long.entries) == 0 && wide:
		return probeOneAVX512(&p.work, n, &p.text[0], &p.short, &p.long)
	case len(p.long.entries) == 0:
		return probeOneAVX2(&p.work, n, &p.text[0], &p.short, &p.long)
	case wide:
		return probeTwoAVX512(&p.work, n, &p.text[0], &p.short, &p.long)
	}
	return probeTwoAVX2(&p.work, n, &p.text[0], &p.short, &p.long)
}

func (p *Parser) extend(hits, furthest, limit int) (n, _ int) {
	if portable() {
		return p.extendPortable(hits, furthest, limit)
	}
	pad(&p.positions, hits)
	pad(&p.sources, hits)
	if cpu.Active() == cpu.AVX512 {
		return extendAVX512(&p.work, hits, &p.text[0], furthest, limit, p.settings.Ties)
	}
	return extendAVX2(&p.work, hits, &p.text[0], furthest, limit, p.settings.Ties)
}

func (p *Parser) link(last int) {
	switch {
	case portable():
		p.linkPortable(last, p.settings.Lookahead)
	case p.settings.Lookahead == 4:
		link4(&p.work, last)
	case p.settings.Lookahead == 8:
		link8(&p.work, last)
	default:
		link16(&p.work, last)
	}
}

func (p *Parser) settle(list *seq.List, last, done, limit int) int {
	if portable() {
		return p.settlePortable(list, last, done, limit)
	}
	done, count, literals := settleAVX2(&p.work, last, list, list.Count, &list.Literals[list.LiteralCount],
		&p.text[0], done, limit, list.LastOffset())
	list.Count = count
	list.LiteralCount += literals
	return done
}
