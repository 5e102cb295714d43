// Package codec turns bytes into their packed form and back, on the caller's
// buffers. It does no I/O and starts no goroutines. Every function is safe for
// concurrent use, and coding allocates nothing once warm.
//
// Under every method the coded form is no longer than the original, and one of
// the same length is the original itself. The forms hold neither the original's
// length nor a checksum: the caller keeps those. They are defined in
// spec/methods.md.
package codec

import (
	"errors"
	"fmt"
	"strings"
)

// Method names a way of coding bytes. Its values are those stored in archives.
type Method uint8

// The methods of format 1.
const (
	Store   Method = iota // the bytes as they are
	Huffman               // order-0 canonical Huffman codes
	LZ                    // LZ77 over Huffman-coded streams
	Deflate               // RFC 1951
)

const (
	// MaxSize is the most original bytes that one call takes.
	MaxSize = 64 << 20

	// HuffmanOnly is a level for Deflate alone, at which it looks for no matches.
	HuffmanOnly = -2

	maxLevel = 9
)

// ErrCorrupt is wrapped by every error that finds fault with coded bytes.
var ErrCorrupt = errors.New("corrupt data")

var methodNames = [...]string{Store: "store", Huffman: "huffman", LZ: "lz", Deflate: "deflate"}

// String returns the name that ParseMethod reads.
func (m Method) String() string {
	if m.check() != nil {
		return fmt.Sprintf("method(%d)", uint8(m))
	}
	return methodNames[m]
}

// ParseMethod returns the method called s.
func ParseMethod(s string) (Method, error) {
	for m, name := range methodNames {
		if name == s {
			return Method(m), nil
		}
	}
	return 0, fmt.Errorf("unknown method %q: the methods are %s", s, strings.Join(methodNames[:], ", "))
}

func (m Method) check() error {
	if int(m) >= len(methodNames) {
		return fmt.Errorf("unknown method %d", uint8(m))
	}
	return nil
}

// resolveLevel checks level and replaces 0 with the method's default.
func (m Method) resolveLevel(level int) (int, error) {
	switch {
	case level == 0 && m == Deflate:
		return 6, nil
	case level == 0:
		return 3, nil
	case level >= 1 && level <= maxLevel, level == HuffmanOnly && m == Deflate:
		return level, nil
	}
	return 0, fmt.Errorf("no level %d for %v: the levels are 1 to %d", level, m, maxLevel)
}

// Compress appends the coded form of src, at most MaxSize bytes, to dst.
// Levels run from 1 (fastest) to 9 (smallest); 0 means 3 for LZ and 6 for
// Deflate, and the other methods have no use for one. Like append, Compress may
// write anywhere in the spare capacity of dst, which must not overlap src.
func Compress(dst, src []byte, m Method, level int) ([]byte, error) {
	whole := [1]Piece{{Size: len(src)}}
	return CompressPieces(dst, src, whole[:min(len(src), 1)], m, level, true)
}

// Decompress fills dst, whose length is that of the original, and touches
// nothing outside it. If src is corrupt, dst is left filled with zeros.
func Decompress(dst, src []byte, m Method) error {
	if len(dst) == 0 && len(src) > 0 {
		return corrupt(errExpanded)
	}
	whole := [1]Piece{{Size: len(dst), Packed: len(src)}}
	return DecompressPieces(dst, src, whole[:min(len(dst), 1)], m)
}
