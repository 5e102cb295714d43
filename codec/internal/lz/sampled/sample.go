package sampled

import (
	"encoding/binary"

	"github.com/huffar/huffar/codec/internal/lz/marks"
)

const (
	// Sampling compares only these bits of each byte. That leaves a spare bit for
	// the borrow, so that plain Go compares eight bytes with one subtraction.
	rankBits = 0x7F

	// sparseBits are those that a byte must lack to be sampled in data that has not
	// been matching.
	sparseBits = 15

	ranks = marks.Ones * rankBits
)

// valleys is the rule of the default level: a byte less than the next, and no
// greater than the one before.
var valleys = [3]int{-1, -1, -1}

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
	case p.settings.Neighbours == valleys && portable():
		return p.listValleys(first, n)
	default:
		p.mark(bitmap, first, 0)
	}
	return len(marks.List(p.positions[:], bitmap, first, n))
}

// markPortable marks the bytes from first on that rank below the next byte, rank
// no higher than their Neighbours, and have none of the bits in lacking.
//
// No byte of a run is below the next. So that runs are found too, it takes the
// bytes in groups of eight, and marks the first of a group that ranks the same
// throughout, and as the byte after it.
func (p *Parser) markPortable(bitmap []uint64, first int, lacking byte) {
	neighbours := p.settings.Neighbours
	for i := range bitmap {
		at := first + i*marks.Span
		here := (*span)(p.text[at:])
		word, runs := rising((*[marks.Span + 1]byte)(p.text[at:]))
		if lacking != 0 {
			word &= lack(here, lacking)
		}
		for k, distance := range neighbours {
			if distance != 1 && (k == 0 || distance != neighbours[k-1]) {
				word &= atLeast((*span)(p.text[at+distance:]), here)
			}
		}
		bitmap[i] = word | runs
	}
}

type span = [marks.Span]byte

// notBelow has a bit for each of the eight ranks in a that is no less than that in b.
func notBelow(a, b uint64) uint64 { return marks.Gather((a | ^uint64(ranks)) - b) }

// rising marks the bytes of a that rank below the next, and the groups that are runs.
func rising(a *[marks.Span + 1]byte) (word, runs uint64) {
	_ = a[0] // one check for nil, instead of one for each group
	for j := marks.Span - 8; j >= 0; j -= 8 {
		here, next := binary.LittleEndian.Uint64(a[j:])&ranks, binary.LittleEndian.Uint64(a[j+1:])&ranks
		word, runs = word<<8|notBelow(here, next), runs<<8|uint64(one(here == next))
	}
	return ^word, runs
}

// atLeast marks the bytes of a that rank no lower than those of b.
func atLeast(a, b *span) (word uint64) {
	_, _ = a[0], b[0]
	for j := marks.Span - 8; j >= 0; j -= 8 {
		word = word<<8 | notBelow(binary.LittleEndian.Uint64(a[j:]), binary.LittleEndian.Uint64(b[j:])&ranks)
	}
	return word
}

// lack marks the bytes of a that have none of the given bits.
func lack(a *span, bits byte) (word uint64) {
	for j := marks.Span - 8; j >= 0; j -= 8 {
		word = word<<8 | marks.Gather(marks.IsZero(binary.LittleEndian.Uint64(a[j:])&(marks.Ones*uint64(bits))))
	}
	return word
}

// listValleys is markPortable and marks.List in one pass, for the rule valleys.
func (p *Parser) listValleys(first, n int) int {
	groups := p.groups[:(n+7)/8]
	classifyGroups(groups, p.text[first-1:])
	count := p.listGroups(groups, first)
	for count > 0 && int(p.positions[count-1]) >= first+n {
		count--
	}
	return count
}

// classifyGroups notes the valleys, or the run, of each group of text[1:].
//
//go:noinline
func classifyGroups(groups []uint8, text []byte) {
	k := &swar
	mask, tops, gather := k.ranks, ^k.ranks, k.gather
	for i := range groups {
		g := (*[10]byte)(text[8*i : 8*i+10])
		here, next := binary.LittleEndian.Uint64(g[1:])&mask, binary.LittleEndian.Uint64(g[2:])&mask
		found := ((binary.LittleEndian.Uint64(g[:]) | tops) - here) &^ ((here | tops) - next) & tops * gather >> 56
		if here == next {
			found = 1
		}
		groups[i] = uint8(found)
	}
}

var swar = struct{ ranks, gather uint64 }{ranks, 0x0002040810204081}

//go:noinline
func (w *work) listGroups(groups []uint8, first int) int {
	const pair = 1<<32 + 1
	base, count, table := uint64(first)*pair, uint(0), &placesOf
	for _, group := range groups {
		v := &table[group]
		low, high := base+v.low, base+v.high
		out := (*[4]uint32)(w.positions[count%chunkSize:])
		out[0], out[1], out[2], out[3] = uint32(low), uint32(low>>32), uint32(high), uint32(high>>32)
		count += v.count
		base += 8 * pair
	}
	return int(count)
}

// placesOf lists the first four set bits of its index, two to a word. No two
// valleys are neighbours, so a group has no more.
var placesOf = func() (table [256]struct {
	low, high uint64
	count, _  uint
}) {
	for group := range table {
		var places [8]uint64
		v := &table[group]
		for place := range 8 {
			places[v.count] = uint64(place)
			v.count += uint(group >> place & 1)
		}
		v.low, v.high = places[0]|places[1]<<32, places[2]|places[3]<<32
	}
	return table
}()
