package seq

import (
	"math"
	"sync"
)

// codeTables is built when first needed, since the kernels have no use for it.
var codeTables = sync.OnceValue(func() *portableTables {
	t := new(portableTables)
	t.tokens.spell()
	for i, lowBits := range [...]uint32{0, AlignedBits} {
		t.offsets[i].spell(lowBits)
		t.ranges[i].spell(lowBits)
	}
	return t
})

// portableTables has its offsets and ranges without low bits, and then with.
type portableTables struct {
	tokens  tokenCodeTable
	offsets [2]offsetCodeTable
	ranges  [2]offsetRangeTable
}

// tokenCodeTable spells out each token. One that has no class gives a length of zero.
type tokenCodeTable struct {
	run, runMask, runWidth, length, lengthMask, width [256]uint32
}

// offsetCodeTable spells out each offset symbol. One that has no class gives an offset
// beyond any position.
type offsetCodeTable struct {
	base, mask, width [256]uint32
	step              uint32
}

// places says where each symbol finds its offset, among the history, oldest
// first, and then the new offset.
var places = func() (p [256]uint8) {
	for symbol := range p {
		p[symbol] = History
		if symbol < History {
			p[symbol] = uint8(History - 1 - symbol)
		}
	}
	return p
}()

func (t *tokenCodeTable) spell() {
	for token := range RunClasses * LengthClasses {
		r, m := runClasses[token/LengthClasses], lengthClasses[token%LengthClasses]
		t.run[token], t.runMask[token], t.runWidth[token] = r.base(), 1<<r.width()-1, uint32(r.width())
		t.length[token], t.lengthMask[token], t.width[token] = m.base(), 1<<m.width()-1, uint32(r.width()+m.width())
	}
}

func (t *offsetCodeTable) spell(lowBits uint32) {
	low := uint32(1)<<lowBits - 1
	t.step = low + 1
	for symbol := range t.base {
		t.base[symbol] = math.MaxInt32
	}
	for n := range uint32(offsetClasses) << lowBits {
		symbol, width := History+n, n>>lowBits
		t.base[symbol], t.mask[symbol], t.width[symbol] = 1<<width<<lowBits+n&low-low, 1<<width-1, width
	}
}

// offsetRange spells out what offsets of one bit length have in common, once they are
// raised by the mask of the low bits.
type offsetRange struct{ mask, width, symbol, _ uint32 } // padded for quick indexing

type offsetRangeTable struct {
	byTopBit     [32]offsetRange
	low, lowBits uint32
}

func (t *offsetRangeTable) spell(lowBits uint32) {
	t.low, t.lowBits = 1<<lowBits-1, lowBits
	for width := range 32 - lowBits {
		t.byTopBit[width+lowBits] = offsetRange{mask: 1<<width - 1, width: width, symbol: History + width<<lowBits}
	}
}
