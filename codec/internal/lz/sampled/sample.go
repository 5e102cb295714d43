package sampled

import (
	"encoding/binary"

	"github.com/huffar/huffar/codec/internal/lz/marks"
)

// sparseBits are those that a byte must lack to be sampled in data that has
// not been matching.
const sparseBits = 15

// sample lists the positions to probe among the n from first, and counts them.
func (p *Parser) sample(first, n int, sparse bool) int {
	bitmap := p.bitmap[:marks.Words(n)]
	switch {
	case sparse:
		p.mark(bitmap, first, sparseBits)
	case p.settings.Dense:
		for i := range bitmap {
			bitmap[i] = ^uint64(0)
		}
	default:
		p.mark(bitmap, first, 0)
	}
	if portable() && !sparse && p.settings.Neighbours[0] == -1 {
		return p.listValleys(bitmap, first, n)
	}
	return len(marks.List(p.positions[:], bitmap, first, n))
}

// markPortable marks the bytes from first on that are less than the next, no greater
// than their Neighbours, and have none of the bits in lacking.
func (p *Parser) markPortable(bitmap []uint64, first int, lacking byte) {
	neighbours := p.settings.Neighbours
	for i := range bitmap {
		at := first + i*marks.Span
		here := (*span)(p.text[at:])
		rising, same := compareSpans(here, (*span)(p.text[at+1:]))
		word := rising
		if lacking != 0 {
			word &= lack(here, lacking)
		}
		for k, distance := range neighbours {
			switch {
			case distance == 1, k > 0 && distance == neighbours[k-1]: // nothing new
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
	tops, gather := wide.tops, wide.gather
	for j := marks.Span - 8; j >= 0; j -= 8 {
		x, y := binary.LittleEndian.Uint64(a[j:]), binary.LittleEndian.Uint64(b[j:])
		// The top bit of each byte says whether the other seven of x are at least those of y.
		rest, differing := (x|tops)-y&^tops, x^y
		atLeast := rest ^ differing&(rest^x)
		unequal := differing | (differing&^tops + ^tops)
		less, equal = less<<8|atLeast&tops*gather>>56, equal<<8|unequal&tops*gather>>56
	}
	return ^less, ^equal
}

// wide holds constants of 64 bits. The compiler keeps a variable in a register,
// where it would load a constant anew for each use.
var wide = struct{ tops, gather, pairStep uint64 }{marks.Ones * 0x80, marks.Gatherer, 8<<32 + 8}

// lack marks the bytes of a that have none of the given bits.
func lack(a *span, bits byte) (word uint64) {
	for j := marks.Span - 8; j >= 0; j -= 8 {
		word = word<<8 | marks.Gather(marks.IsZero(binary.LittleEndian.Uint64(a[j:])&(marks.Ones*uint64(bits))))
	}
	return word
}

// listValleys is marks.List for a bitmap that seldom has more than four marks in a byte,
// as when each marked byte is no greater than the one before it.
func (w *work) listValleys(bitmap []uint64, first, n int) (count int) {
	bitmap[len(bitmap)-1] &= ^uint64(0) >> (-n & (marks.Span - 1))
	base, step, t := uint64(first)<<32+uint64(first), wide.pairStep, &placesOf
	for _, word := range bitmap {
		for range 8 {
			group := uint8(word)
			at := count & (chunkSize - 1)
			low, high := base+t.pairs[0][group], base+t.pairs[1][group]
			w.positions[at], w.positions[at+1] = uint32(low), uint32(low>>32)
			w.positions[at+2], w.positions[at+3] = uint32(high), uint32(high>>32)
			if t.count[group] > 4 {
				low, high = base+t.pairs[2][group], base+t.pairs[3][group]
				w.positions[at+4], w.positions[at+5] = uint32(low), uint32(low>>32)
				w.positions[at+6], w.positions[at+7] = uint32(high), uint32(high>>32)
			}
			count += int(t.count[group])
			base += step
			word >>= 8
		}
	}
	return count
}

// placesOf counts the set bits of each byte, and lists their places two to a word.
var placesOf = func() (t struct {
	pairs [4][256]uint64
	count [256]uint8
}) {
	for group := range 256 {
		for place := range 8 {
			if n := t.count[group]; group>>place&1 != 0 {
				t.pairs[n/2][group] |= uint64(place) << (n % 2 * 32)
				t.count[group]++
			}
		}
	}
	return t
}()
