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
// The counts must add up to less than 1<<48.
func Analyze(counts *[256]uint64) *Analysis {
	var (
		a       Analysis
		builder prefix.Builder
		code    prefix.Code
	)
	a.OptimalBits = builder.BuildLarge(&code, counts, prefix.Unlimited)
	a.OptimalLengths = code.BySymbol()
	a.CodedBits = builder.BuildLarge(&code, counts, prefix.MaxLength)
	a.Lengths = code.BySymbol()
	if code.Size < 2 {
		a.TableBytes = code.Size
		return &a
	}
	a.TableBytes = code.TableBytes()
	var words [256]prefix.Word
	code.Assign(&words)
	for b, w := range words {
		a.Codes[b] = uint16(w.Bits())
	}
	return &a
}
