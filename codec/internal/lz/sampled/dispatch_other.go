//go:build !(amd64 || arm64) || purego

package sampled

import "github.com/huffar/huffar/codec/internal/lz/seq"

func portable() bool { return true }

func (p *Parser) mark(bitmap []uint64, first int, lacking byte) {
	p.markPortable(bitmap, first, lacking)
}

func (p *Parser) probe(n int) (hits int) { return p.probePortable(n) }

func (p *Parser) extend(hits, furthest, limit int) (n, _ int) {
	return p.extendPortable(hits, furthest, limit)
}

func (p *Parser) link(last int) { p.linkPortable(last, p.settings.Lookahead) }

func (p *Parser) settle(list *seq.List, last, done, limit int) int {
	return p.settlePortable(list, last, done, limit)
}
