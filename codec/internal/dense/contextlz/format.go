// Package contextlz is the dense method's LZ77 coder. Each step is one symbol,
// for a literal or for the length of a match, in a Huffman table that is picked by
// context. A model says which facts make the context, and holds the tables; a
// segment has many models, and each block names one. spec/dense.md defines them.
//
// The encoder works on a chapter of many megabytes at once. It parses, sorts the
// steps into models, fits each model's contexts and tables to its steps, and
// parses again at the prices of those tables.
package contextlz

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

const (
	// slots is how many models a decoder holds.
	slots    = 1 << slotBits
	slotBits = 6

	// The main alphabet: literals, matches at the latest offset, and other matches.
	lengthClasses = 64
	firstRepeat   = 256
	firstMatch    = firstRepeat + lengthClasses
	mainSymbols   = firstMatch + lengthClasses
	maxLength     = 1 << 16

	// The alphabet of offsets: the recent ones but the latest, and classes of new ones.
	recentOffsets = 8
	firstNew      = recentOffsets - 1
	offsetClasses = 104
	offsetSymbols = firstNew + offsetClasses

	// A new offset with at least lowBits extra bits has the last of them in a table.
	lowBits      = 4
	lowSymbols   = 1 << lowBits
	firstWithLow = firstNew + 4*(lowBits+2)

	// An offset's context is the class of its match's length, up to this many.
	offsetContexts = 16

	maxMaskBits = 12
	maxContexts = 1 << maxMaskBits
)

func offsetContext(lengthClass int) int { return min(lengthClass, offsetContexts-1) }

// facts is what the context of a main symbol may be made of.
type facts uint32

// Where each of the facts starts.
const (
	factBefore   = 0  // the byte before
	factMatched  = 8  // the byte at the latest offset
	factPosition = 16 // in the piece, mod 16
	factRun      = 20 // the literals since the last match, up to maxRun
	factBits     = 22

	maxRun = 3
)

// factsAt returns the facts at a position of a piece that starts at origin, given
// the latest offset and the literals since its match.
func factsAt(text []byte, origin, at int, offset, run int32) facts {
	if at == origin {
		return 0
	}
	return facts(text[at-1]) | facts(text[at-int(offset)])<<factMatched | facts(at-origin)%16<<factPosition | facts(min(run, maxRun))<<factRun
}

// history is the recent offsets, the latest first.
type history [recentOffsets]int32

// repeatSymbol is the offset symbol that history.use gives a match that has none.
const repeatSymbol = -1

// use moves an offset to the front, and returns its symbol.
func (h *history) use(offset int32) (symbol int) {
	moved := offset
	for age := range h {
		h[age], moved = moved, h[age]
		if moved == offset {
			return age - 1
		}
	}
	class, _, _ := entropy.Class(uint32(offset - 1))
	return firstNew + class
}

// state is what one step leaves for the next. It lasts through a piece.
type state struct {
	recent history
	run    int32 // literals since the last match
}

func newState() (s state) {
	for i := range s.recent {
		s.recent[i] = int32(i + 1)
	}
	return s
}

// The sets of tables in a model.
const (
	afterMatch = iota // also at the start of a piece
	afterLiteral
	offsetSet
	lowSet
	setCount

	mainSets = offsetSet
)

var alphabets = [setCount]int{mainSymbols, mainSymbols, offsetSymbols, lowSymbols}

// mainSet returns the set for the next main symbol.
func (f facts) mainSet() int { return int((f>>factRun + maxRun) >> 2 & 1) }

// rule says how a main set's contexts are made, and what its literals mean.
type rule struct {
	mask facts // the bits that make the context

	// relative is 0xFF if a literal is counted from the byte at the latest offset, and otherwise 0.
	relative uint8
}

// baseOf returns the byte that a literal's symbol is added to.
func (r rule) baseOf(f facts) uint8 { return uint8(f>>factMatched) & r.relative }

func (r rule) contexts() int { return 1 << bits.OnesCount32(uint32(r.mask)) }

// contextsOf returns how many contexts each set has.
func contextsOf(rules *[mainSets]rule) [setCount]int {
	return [setCount]int{rules[afterMatch].contexts(), rules[afterLiteral].contexts(), offsetContexts, offsetClasses}
}

// selector gathers the bits of a mask: it holds each byte's share of the context.
type selector [3][256]uint16

func (s *selector) set(mask facts) {
	weight := uint16(1)
	for i := range s {
		share := &s[i]
		for bit := range 8 {
			var w uint16
			if mask>>(8*i+bit)&1 != 0 {
				w, weight = weight, 2*weight
			}
			for v, low := range share[:1<<bit] {
				share[1<<bit+v] = low + w
			}
		}
	}
}

func (s *selector) context(f facts) int {
	return int(s[0][uint8(f)] | s[1][uint8(f>>8)] | s[2][uint8(f>>16)])
}
