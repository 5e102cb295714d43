package sampled

import (
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// ParseListed is Parse for a block in the ladder's batch. The ladder's offsets take the
// place of the first two passes, so it needs no Reset, and blocks can be parsed in any
// order. Of the settings it uses Ties and Lookahead. The text must go on for Margin
// bytes after end.
func (p *Parser) ParseListed(list *seq.List, s Settings, l *ladder.Ladder, text []byte, start, end int) {
	list.Reset()
	if l.IsNoise(start, end) {
		list.AddLiterals(text[start:end])
		return
	}
	p.text, p.settings = text, s
	done := start // all before it is in the list
	for first := max(start, reach); first+seq.MinMatch < end; {
		n := min(chunkSize, end-seq.MinMatch-first)
		if hits := p.listHits(l, first, n); hits > 0 {
			done = p.choose(list, hits, first, done, min(end, first+seq.MaxMatch-reach))
		}
		first = max(first+n, done-reach)
	}
	list.AddLiterals(text[done:end])
	p.text = nil
}

// listHits lists the ladder's hits at n positions from first, and counts them. A rung
// that repeats its last offset has most likely found the same match again. Of the
// others, the one with the longest key gives the position's hit.
//
//go:noinline
func (w *work) listHits(l *ladder.Ladder, first, n int) int {
	chosen := w.spare[:n]
	clear(chosen)
	for _, offsets := range l.Offsets {
		takeNew(chosen, offsets[first-l.Start:])
	}
	var hits uint64
	position := uint32(first)
	for _, offset := range chosen {
		w.positions[hits%chunkSize], w.sources[hits%chunkSize] = position, position-offset
		// The offset must not be 0, and must leave reach bytes before the source.
		hits += (uint64(offset-1) - uint64(position-reach)) >> 63
		position++
	}
	return int(hits)
}

// takeNew copies to chosen each offset that is neither 0 nor the last that was copied.
//
//go:noinline
func takeNew(chosen, offsets []uint32) {
	var last uint32
	for i, offset := range offsets[:len(chosen)] {
		choice := chosen[i]
		if offset == 0 {
			offset = last
		}
		if offset != last {
			choice = offset
		}
		chosen[i], last = choice, offset
	}
}
