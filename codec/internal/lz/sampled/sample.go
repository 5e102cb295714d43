package sampled

import (
	"encoding/binary"

	"github.com/huffar/huffar/codec/internal/lz/marks"
)

// barrenMask holds the bits that a byte must lack to be sampled in data that
// has not been matching.
const barrenMask = 15

// sample lists the positions to probe among the n from first, and counts them.
func (p *Parser) sample(first, n int, barren bool) int {
	bitmap := p.bitmap[:marks.Words(n)]
	switch {
	case barren:
		p.mark(bitmap, first, barrenMask)
	case p.settings.Dense:
		for i := range bitmap {
			bitmap[i] = ^uint64(0)
		}
	default:
		p.mark(bitmap, first, 0)
	}
	return len(marks.List(p.positions[:], bitmap, first, n))
}

func (p *Parser) markPortable(bitmap []uint64, first int, lacking byte) {
	type span = [marks.Span]byte
	rivals := p.settings.Rivals
	for i := range bitmap {
		at := first + i*marks.Span
		here, next := (*span)(p.text[at:]), (*span)(p.text[at+1:])
		var word, same uint64
		for j := 0; j <= marks.Span-8; j += 8 {
			a, b := binary.LittleEndian.Uint64(here[j:]), binary.LittleEndian.Uint64(next[j:])
			word = word>>8 | marks.Gather(marks.IsLess(a, b)&marks.IsZero(a&(marks.Ones*uint64(lacking))))<<56
			same = same>>8 | marks.Gather(marks.IsZero(a^b))<<56
		}
		for k, distance := range rivals {
			if k > 0 && distance == rivals[k-1] {
				break
			}
			rival := (*span)(p.text[at+distance:])
			var beaten uint64
			for j := 0; j <= marks.Span-8; j += 8 {
				a, b := binary.LittleEndian.Uint64(here[j:]), binary.LittleEndian.Uint64(rival[j:])
				beaten = beaten>>8 | marks.Gather(marks.IsLess(b, a))<<56
			}
			word &^= beaten
		}
		// No byte of a run is less than the next. Its first two are taken anyway,
		// so that the second finds the first.
		same &= same >> 1
		same &= same >> 2
		bitmap[i] = word | same&^(same<<2)
	}
}
