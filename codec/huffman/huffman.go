// Package huffman shows the Huffman code that huffar gives to a set of byte counts.
package huffman

import "github.com/huffar/huffar/codec/internal/prefix"

// Analysis holds two codes for the same counts, indexed by byte value. A byte
// that does not occur has length 0. So has a byte that is the only one to
// occur: it takes no bits, and its table is the byte itself.
type Analysis struct {
	// OptimalLengths are the lengths, in bits, of an optimal Huffman code with
	// no limit on length, and OptimalBits is the size of the data under it.
	OptimalLengths [256]uint8
	OptimalBits    uint64

	// Lengths are those of the code that the archiver uses, at most 11 bits,
	// and CodedBits is the size of the data under it.
	Lengths   [256]uint8
	CodedBits uint64

	// Codes are the canonical codes for Lengths. The code of b is the low
	// Lengths[b] bits of Codes[b], most significant first.
	Codes [256]uint16

	// TableBytes is the size of Lengths as an archive stores them, rounded up.
	TableBytes int
}

// Analyze builds the codes for data in which byte b occurs counts[b] times.
// The counts must add up to less than 1<<56.
func Analyze(counts *[256]uint64) *Analysis {
	a := &Analysis{
		OptimalLengths: prefix.Optimal(counts, 64),
		Lengths:        prefix.Optimal(counts, prefix.MaxLength),
		TableBytes:     128,
	}
	a.Codes = prefix.Codes(&a.Lengths)
	for b, count := range counts {
		a.OptimalBits += count * uint64(a.OptimalLengths[b])
		a.CodedBits += count * uint64(a.Lengths[b])
	}
	return a
}
