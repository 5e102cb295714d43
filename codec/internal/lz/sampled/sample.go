package sampled

import (
	"encoding/binary"
	"sync"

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
		return p.listValleys(bitmap, first, n, placesOf())
	}
	return len(marks.List(p.positions[:], bitmap, first, n))
}

// markPortable marks the bytes from first on that are less than the next, no greater
// than their Neighbours, and have none of the bits in lacking.
func (p *Parser) markPortable(bitmap []uint64, first int, lacking byte) {
	// The nearest two neighbours follow from comparing each byte with the next.
	var behind uint64
	further := make([]int, 0, len(p.settings.Neighbours))
	for _, distance := range p.settings.Neighbours {
		if distance == -1 {
			behind = ^uint64(0)
		} else if distance != 1 {
			further = append(further, distance)
		}
	}
	carry := uint64(one(p.text[first-1] < p.text[first]))
	for i := range bitmap {
		at := first + i*marks.Span
		here := (*[marks.Span + 1]byte)(p.text[at : at+marks.Span+1])
		rising, same := compareSpans((*span)(here[:]), (*span)(here[1:]))
		word := rising &^ ((rising<<1 | carry) & behind)
		carry = rising >> 63
		if lacking != 0 {
			word &= lack((*span)(here[:]), lacking)
		}
		for _, distance := range further {
			beaten, _ := compareSpans((*span)(p.text[at+distance:]), (*span)(here[:]))
			word &^= beaten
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
	tops, lows, gather := wide.tops, wide.lows, wide.gather
	for j := marks.Span - 8; j >= 0; j -= 8 {
		x, y := binary.LittleEndian.Uint64(a[j:]), binary.LittleEndian.Uint64(b[j:])
		// The top bit of each byte says whether the other seven of x are at least those of y.
		rest, differing := (x|tops)-y&lows, x^y
		atLeast := rest ^ differing&(rest^x)
		unequal := differing | (differing&lows + lows)
		less, equal = less<<8|atLeast&tops*gather>>56, equal<<8|unequal&tops*gather>>56
	}
	return ^less, ^equal
}

// wide holds constants of 64 bits. The compiler keeps a variable in a register,
// where it would load a constant anew for each use.
var wide = struct{ tops, lows, gather, pairStep uint64 }{marks.Ones * 0x80, marks.Ones * 0x7F, marks.Gatherer, 8<<32 + 8}

// lack marks the bytes of a that have none of the given bits.
func lack(a *span, bits byte) (word uint64) {
	for j := marks.Span - 8; j >= 0; j -= 8 {
		word = word<<8 | marks.Gather(marks.IsZero(binary.LittleEndian.Uint64(a[j:])&(marks.Ones*uint64(bits))))
	}
	return word
}

// listValleys is marks.List for a bitmap that seldom has more than four marks in a byte,
// as when each marked byte is no greater than the one before it.
//
//go:noinline
func (w *work) listValleys(bitmap []uint64, first, n int, t *placeTable) (count int) {
	bitmap[len(bitmap)-1] &= ^uint64(0) >> (-n & (marks.Span - 1))
	base, step := uint64(first)<<32+uint64(first), wide.pairStep
	_, _ = w.positions[0], t.count[0] // one check for nil, instead of one for each byte
	for _, word := range bitmap {
		for end := base + 8*step; base != end; base, word = base+step, word>>8 {
			group, out := uint8(word), (*[8]uint32)(w.positions[count&(chunkSize-1):])
			low, high := base+t.pairs[0][group], base+t.pairs[1][group]
			out[0], out[1], out[2], out[3] = uint32(low), uint32(low>>32), uint32(high), uint32(high>>32)
			listed := int(t.count[group])
			if listed > 4 {
				low, high = base+t.pairs[2][group], base+t.pairs[3][group]
				out[4], out[5], out[6], out[7] = uint32(low), uint32(low>>32), uint32(high), uint32(high>>32)
			}
			count += listed
		}
	}
	return count
}

// placeTable counts the set bits of each byte, and lists their places two to a word.
type placeTable struct {
	count [256]uint8
	pairs [4][256]uint64
}

var placesOf = sync.OnceValue(func() *placeTable {
	t := new(placeTable)
	for group := range 256 {
		for place := range 8 {
			if n := t.count[group]; group>>place&1 != 0 {
				t.pairs[n/2][group] |= uint64(place) << (n % 2 * 32)
				t.count[group]++
			}
		}
	}
	return t
})
