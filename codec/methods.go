package codec

import (
	"fmt"
	"strings"

	"github.com/huffar/huffar/codec/internal/lz"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// Method names a way of coding bytes. Its values are those stored in archives.
type Method uint8

// The methods of format 1.
const (
	Store   Method = iota // the bytes as they are
	Huffman               // order-0 canonical Huffman codes
	LZ                    // LZ77 over Huffman-coded streams
	Deflate               // RFC 1951
	Dense                 // for each block, the smallest of LZ77 with contexts, Burrows–Wheeler, and predicted numbers
)

// method is all that differs from one Method to another. Its functions are given
// arguments that have been checked, and a level other than 0.
type method struct {
	name         string
	defaultLevel int
	huffmanOnly  bool // it has the level HuffmanOnly

	segmentSize func(level int) int
	parallel    func(level int) bool // whether compress has tasks; nil if it never has
	memory      func(level int) (compress, decompress int)

	// compress appends the pieces' coded forms to dst, and sets each Packed.
	compress func(dst []byte, s segment, level int, solid bool) ([]byte, error)

	// decompress fills s.data from src, and sets each piece's Err.
	decompress func(s segment, src []byte)

	// describe takes apart the last piece, which is shorter than its original.
	describe func(src []byte, pieces []Piece) ([]Block, error)
}

// segment is the original bytes of one call, and how they are cut.
type segment struct {
	data   []byte
	pieces []Piece
	tasks.Runner

	mostlyCoded bool // most of data is recoded JPEG images
}

var methods = [...]method{
	Store: {
		name: "store", defaultLevel: 3, segmentSize: smallSegments, memory: fixedMemory(0, 0),
		compress: compressStore, decompress: decompressStore, describe: alone(describeStore),
	},
	Huffman: {
		name: "huffman", defaultLevel: 3, segmentSize: smallSegments, memory: fixedMemory(1<<20, 1<<20),
		compress: compressHuffman, decompress: decompressHuffman, describe: alone(describeHuffman),
	},
	LZ: {
		name: "lz", defaultLevel: 3, segmentSize: lz.WindowSize, memory: lzMemory, parallel: lz.IsThorough,
		compress: compressLZ, decompress: decompressLZ, describe: alone(describeLZ),
	},
	Deflate: {
		name: "deflate", defaultLevel: 6, huffmanOnly: true, segmentSize: smallSegments, memory: fixedMemory(2<<20, 1<<20),
		compress: compressDeflate, decompress: decompressDeflate, describe: alone(describeOpaque),
	},
	Dense: {
		name: "dense", defaultLevel: maxLevel, segmentSize: denseSegments, memory: denseMemory,
		parallel: func(int) bool { return true },
		compress: compressDense, decompress: decompressDense, describe: describeDense,
	},
}

// String returns the name that ParseMethod reads.
func (m Method) String() string {
	if m.check() != nil {
		return fmt.Sprintf("method(%d)", uint8(m))
	}
	return methods[m].name
}

// ParseMethod returns the method called s.
func ParseMethod(s string) (Method, error) {
	var names [len(methods)]string
	for m := range methods {
		if methods[m].name == s {
			return Method(m), nil
		}
		names[m] = methods[m].name
	}
	return 0, fmt.Errorf("unknown method %q: the methods are %s", s, strings.Join(names[:], ", "))
}

func (m Method) check() error {
	if int(m) >= len(methods) {
		return fmt.Errorf("unknown method %d", uint8(m))
	}
	return nil
}

// resolveLevel checks level and replaces 0 with the method's default.
func (m Method) resolveLevel(level int) (int, error) {
	switch {
	case level == 0:
		return methods[m].defaultLevel, nil
	case level >= 1 && level <= maxLevel, level == HuffmanOnly && methods[m].huffmanOnly:
		return level, nil
	}
	return 0, fmt.Errorf("no level %d for %v: the levels are 1 to %d", level, m, maxLevel)
}

// orDefault replaces a method or a level that does not exist, for the functions
// that have no error to return.
func orDefault(m Method, level int) (*method, int) {
	if m.check() != nil {
		m = LZ
		level = 0
	}
	level, err := m.resolveLevel(level)
	if err != nil {
		level = methods[m].defaultLevel
	}
	return &methods[m], level
}

// SegmentSize returns how many bytes are best gathered for one call of
// CompressPieces. It is a multiple of 1 MiB.
func SegmentSize(m Method, level int) int {
	method, level := orDefault(m, level)
	return method.segmentSize(level)
}

func smallSegments(int) int { return 4 << 20 }

// IsParallel reports whether compressing gives nearly all its work to
// Hooks.Parallel, in a way that keeps four threads or so busy.
func IsParallel(m Method, level int) bool {
	method, level := orDefault(m, level)
	return method.parallel != nil && method.parallel(level)
}

// WorkingMemory returns about how many bytes one call holds at most for a segment of
// SegmentSize bytes, apart from the buffers that it is given, and if it runs no
// more than eight tasks at once.
func WorkingMemory(m Method, level int) (compress, decompress int) {
	method, level := orDefault(m, level)
	return method.memory(level)
}

func fixedMemory(compress, decompress int) func(int) (int, int) {
	return func(int) (int, int) { return compress, decompress }
}
