//go:build !purego

package sampled

import (
	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

func portable() bool { return cpu.Active() == cpu.Portable }

func (p *Parser) window() *byte { return &p.text[seq.Slack] }

func (p *Parser) mark(bitmap []uint64, first int, lacking byte) {
	switch cpu.Active() {
	case cpu.AVX512:
		markAVX512(bitmap, &p.text[seq.Slack+first], p.settings.Rivals, lacking)
	case cpu.Scalar:
		markAVX2(bitmap, &p.text[seq.Slack+first], p.settings.Rivals, lacking)
	default:
		p.markPortable(bitmap, first, lacking)
	}
}

func (p *Parser) probe(positions []uint32) []hit {
	s, l := &p.short, &p.long
	switch {
	case portable() || len(positions) == 0:
		return p.probePortable(positions)
	case len(l.entries) == 0:
		return p.hits[:probeOne(&p.hits[0].position, positions, p.window(), &s.entries[0], s.multiplier, s.shift)]
	}
	return p.hits[:probeTwo(&p.hits[0].position, positions, p.window(),
		&s.entries[0], s.multiplier, s.shift, &l.entries[0], l.multiplier, l.shift)]
}

func (p *Parser) extend(hits []hit, furthest, limit int) (n, _ int) {
	if portable() {
		return p.extendPortable(hits, furthest, limit)
	}
	return extendAVX2(&p.candidates.starts[0], &hits[0].position, len(hits), p.window(), furthest, limit, p.settings.Ties)
}

func (p *Parser) link(last int) {
	if portable() {
		p.linkPortable(last)
		return
	}
	linkAVX2(&p.candidates.starts[0], last)
}

func (p *Parser) settle(list *seq.List, chain []uint32, done, limit int) int {
	if portable() || len(chain) == 0 {
		return p.settlePortable(list, chain, done, limit)
	}
	done, added, literals := settleAVX2(&list.Runs[list.Count], &list.Literals[list.LiteralCount],
		&p.candidates.starts[0], chain, p.window(), done, limit, list.LastOffset())
	list.Count += added
	list.LiteralCount += literals
	return done
}
