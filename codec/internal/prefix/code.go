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

// PerLength counts the codes of each length, which must not pass MaxLength.
func (c *Code) PerLength() (codes [16]uint16) {
	for _, length := range c.Lengths[:c.Size] {
		codes[length%16]++
	}
	return codes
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
	perLength := c.PerLength()
	var next [16]Word
	var first Word
	for length := Word(1); length <= MaxLength; length++ {
		next[length] = first | length
		first += Word(perLength[length]) << (-length & 63)
	}
	for i, s := range c.Symbols[:c.Size] {
		w := &next[c.Lengths[i]%16]
		words[s] = *w
		*w += 1 << (-*w & 63)
	}
}
