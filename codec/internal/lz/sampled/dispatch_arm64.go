//go:build !purego

package sampled

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/lz/marks"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// The assembly sees only this package's constants.
const minMatch, maxMatch = seq.MinMatch, seq.MaxMatch //nolint:unused // by the assembly

// sifts holds, for each set of a vector's four words, the shuffle that moves those to the front.
var sifts = func() (shuffles [16][16]byte) {
	for set := range shuffles {
		kept := shuffles[set][:0]
		for b := range byte(16) {
			if set>>(b/4)&1 != 0 {
				kept = append(kept, b)
			}
		}
	}
	return shuffles
}()

func portable() bool { return cpu.Active() == cpu.Portable }

func (p *Parser) mark(bitmap []uint64, first int, lacking byte) {
	if portable() {
		p.markPortable(bitmap, first, lacking)
		return
	}
	distances := make([]int, 0, len(p.settings.Neighbours))
	for _, distance := range p.settings.Neighbours {
		if distance != 1 && !slices.Contains(distances, distance) {
			distances = append(distances, distance)
		}
	}
	markNEON(bitmap, &p.text[first], distances, lacking)
}

func (p *Parser) probe(n int) (hits int) {
	if portable() || n == 0 {
		return p.probePortable(n)
	}
	// The kernels take four at a time. A position that is entered again changes
	// nothing, and finds itself, which is no hit.
	for ; n%4 != 0; n++ {
		p.positions[n] = p.positions[n-1]
	}
	if len(p.long.entries) == 0 {
		swapOneScalar(&p.work, n, &p.text[0], &p.short)
	} else {
		swapTwoScalar(&p.work, n, &p.text[0], &p.short, &p.long)
	}
	return keepHitsNEON(&p.work, n, &sifts)
}

func (p *Parser) extend(hits, furthest, limit int) (n, _ int) {
	if portable() {
		return p.extendPortable(hits, furthest, limit)
	}
	w, text := &p.work, &p.text[0]
	compareAheadNEON(w, hits, text, &p.bitmap[0])
	followLongNEON(w, marks.List(p.spare[:], p.bitmap[:], 0, hits), text, furthest, limit)
	n, furthest = keepFurthestNEON(w, hits, furthest, limit, p.settings.Ties, &sifts)
	compareBackNEON(w, n, text)
	return n, furthest
}

func (p *Parser) link(last int) {
	switch {
	case portable():
		p.linkPortable(last, p.settings.Lookahead)
	case p.settings.Lookahead == 4:
		link4NEON(&p.work, last)
	case p.settings.Lookahead == 8:
		link8NEON(&p.work, last)
	default:
		link16NEON(&p.work, last)
	}
}

// listEnd is where settleNEON goes on with a seq.List, whose fields it cannot see.
type listEnd struct {
	runs, lengths, offsets *uint32
	literals               *byte
	lastOffset             int
}

func (p *Parser) settle(list *seq.List, last, done, limit int) int {
	if portable() {
		return p.settlePortable(list, last, done, limit)
	}
	end := listEnd{
		runs: &list.Runs[list.Count], lengths: &list.Lengths[list.Count], offsets: &list.Offsets[seq.History+list.Count],
		literals: &list.Literals[list.LiteralCount], lastOffset: list.LastOffset(),
	}
	done, sequences, literals := settleNEON(&p.work, last, &end, &p.text[0], done, limit)
	list.Count += sequences
	list.LiteralCount += literals
	return done
}
