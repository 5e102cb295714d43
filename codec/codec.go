// Package codec turns bytes into their packed form and back, on the caller's
// buffers. It does no I/O and starts no goroutines. Every function is safe for
// concurrent use, and every method but Dense allocates nothing once warm.
//
// Under every method the coded form is no longer than the original, and one of
// the same length is the original itself. The forms hold neither the original's
// length nor a checksum: the caller keeps those. They are defined in
// spec/methods.md and spec/dense.md.
package codec

import "errors"

const (
	// MaxSize is the most original bytes that one call takes.
	MaxSize = 64 << 20

	// HuffmanOnly is a level for Deflate alone, at which it looks for no matches.
	HuffmanOnly = -2

	maxLevel = 9
)

// ErrCorrupt is wrapped by every error that finds fault with coded bytes.
var ErrCorrupt = errors.New("corrupt data")

// wholes spares an allocation: what is passed through the table of methods escapes.
var wholes pool[[1]Piece]

// Compress appends the coded form of src, at most MaxSize bytes, to dst.
// Levels run from 1 (fastest) to 9 (smallest); 0 means 3 for LZ and 6 for
// Deflate, and the other methods have no use for one. Like append, Compress may
// write anywhere in the spare capacity of dst, which must not overlap src.
func Compress(dst, src []byte, m Method, level int) ([]byte, error) {
	whole := wholes.get()
	defer wholes.put(whole)
	whole[0] = Piece{Size: len(src)}
	return CompressPieces(dst, src, whole[:min(len(src), 1)], m, level, true)
}

// Decompress fills dst, whose length is that of the original, and touches
// nothing outside it. If src is corrupt, dst is left filled with zeros.
func Decompress(dst, src []byte, m Method) error {
	if len(dst) == 0 && len(src) > 0 {
		return corrupt(errExpanded)
	}
	whole := wholes.get()
	defer wholes.put(whole)
	whole[0] = Piece{Size: len(dst), Packed: len(src)}
	return DecompressPieces(dst, src, whole[:min(len(dst), 1)], m)
}
