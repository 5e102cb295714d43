// Package prefix builds canonical Huffman codes over bytes, and writes and reads
// the tables that store them. The table is defined in spec/huffman.md.
package prefix

// MaxLength is the longest code in a stream, in bits.
const MaxLength = 11

// Code gives a length to each of two or more symbols. The lengths alone define
// the codes: shorter ones come first, and symbols of one length are in order.
type Code struct {
	Size    int        // how many symbols have a code
	Symbols [256]uint8 // those symbols, ascending
	Lengths [256]uint8 // Lengths[i] belongs to Symbols[i]; 0 from Size on
}

// BySymbol returns the lengths indexed by symbol, with 0 where there is no code.
func (c *Code) BySymbol() (lengths [256]uint8) {
	for i, s := range c.Symbols[:c.Size] {
		lengths[s] = c.Lengths[i]
	}
	return lengths
}

// Place sets places[i] to how many codes of the same length come before that of
// Symbols[i], and counts the codes of each length. None may pass MaxLength.
func (c *Code) Place(places *[256]uint8) (perLength [16]uint16) {
	// Counters in memory would wait on each other, so they share a register. Length
	// l has min(l, 8) bits there, which only the last code of all can overflow.
	var counters uint64
	for i, length := range c.Lengths[:c.Size] {
		field := &counterFields[length%16]
		place := uint8(counters>>(field.shift&63)) & field.mask
		counters += 1 << (field.shift & 63)
		places[i], perLength[length%16] = place, uint16(place)+1
	}
	return perLength
}

var counterFields = [16]struct{ shift, mask uint8 }{
	1: {0, 1}, {1, 3}, {3, 7}, {6, 15}, {10, 31}, {15, 63}, {21, 127}, {28, 255}, {36, 255}, {44, 255}, {52, 255},
}

// Word holds a code in its top bits and the code's length in its low byte. So
// "bits>>(w&63) | w" puts the code in front of others, with only the last four
// bits spoiled, and the low byte of a sum of Words is the sum of their lengths.
type Word uint64

// Len returns the code's length in bits.
func (w Word) Len() uint { return uint(uint8(w)) }

// Bits returns the code, whose first bit is the most significant of Len.
func (w Word) Bits() uint64 { return uint64(w >> (-w & 63)) }

// Assign sets words[s] for each symbol s that has a code, and leaves the rest.
// No length may pass MaxLength.
func (c *Code) Assign(words *[256]Word) {
	var places [256]uint8
	perLength := c.Place(&places)
	var first, step [16]Word
	var next Word
	for length := Word(1); length <= MaxLength; length++ {
		first[length], step[length] = next|length, 1<<(-length&63)
		next += Word(perLength[length]) * step[length]
	}
	for i, length := range c.Lengths[:c.Size] {
		words[c.Symbols[i]] = first[length%16] + Word(places[i])*step[length%16]
	}
}
