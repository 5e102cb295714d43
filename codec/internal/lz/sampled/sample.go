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
	rivals := p.settings.Rivals
	for i := range bitmap {
		at := first + i*marks.Span
		here := (*span)(p.text[at:])
		rising, same := compareSpans(here, (*span)(p.text[at+1:]))
		word := rising
		if lacking != 0 {
			word &= lack(here, lacking)
		}
		for k, distance := range rivals {
			switch {
			case distance == 1, k > 0 && distance == rivals[k-1]: // nothing new
			case distance == -1:
				word &^= rising<<1 | uint64(one(p.text[at-1] < here[0]))
			default:
				beaten, _ := compareSpans((*span)(p.text[at+distance:]), here)
				word &^= beaten
			}
		}
		// No byte of a run is less than the next. Its first two are taken anyway,
		// so that the second finds the first.
		same &= same >> 1
		same &= same >> 2
		bitmap[i] = word | same&^(same<<2)
	}
}

type span = [marks.Span]byte

// compareSpans marks the bytes of a that are less than those of b, and the equal ones.
func compareSpans(a, b *span) (less, equal uint64) {
	_, _ = a[0], b[0] // one check for nil, instead of one for each word
	for j := marks.Span - 8; j >= 0; j -= 8 {
		x, y := binary.LittleEndian.Uint64(a[j:]), binary.LittleEndian.Uint64(b[j:])
		less, equal = less<<8|marks.Gather(marks.IsLess(x, y)), equal<<8|marks.Gather(marks.IsZero(x^y))
	}
	return less, equal
}

// lack marks the bytes of a that have none of the given bits.
func lack(a *span, bits byte) (word uint64) {
	for j := marks.Span - 8; j >= 0; j -= 8 {
		word = word<<8 | marks.Gather(marks.IsZero(binary.LittleEndian.Uint64(a[j:])&(marks.Ones*uint64(bits))))
	}
	return word
}
