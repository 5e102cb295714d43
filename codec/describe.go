package codec

import (
	"github.com/huffar/huffar/codec/internal/lanes"
)

// Block describes one block of a piece.
type Block struct {
	Size    int      // original bytes
	Packed  int      // coded bytes, its header and streams included
	Matches int      // LZ only
	Filter  string   // LZ only: "x86-64" or "arm64" where call addresses were rewritten
	Streams []Stream // none for stored bytes and for Deflate
}

// Stream describes one run of symbols within a block, and the code it is in.
type Stream struct {
	Name       string     // what the symbols are: "bytes", "literals", "tokens" and so on
	Mode       string     // "raw", "single" or "huffman"
	Symbols    int        // how many it holds
	Packed     int        // coded bytes, the table included
	TableBytes int        // coded bytes taken by the code lengths
	Lanes      int        // interleaved bit strings; 0 unless Mode is "huffman"
	Lengths    [256]uint8 // each symbol's code length in bits; 0 if it has no code
}

// Describe takes apart src, the coded form of one piece of size bytes. It needs
// no other piece, so it does not check where matches point. A stored piece, and
// one under Deflate, is given as a single block and not looked into.
func Describe(src []byte, size int, m Method) ([]Block, error) {
	if size == 0 {
		return nil, Decompress(nil, src, m)
	}
	if err := checkSegment(size, []Piece{{Size: size}}, m); err != nil {
		return nil, err
	}
	describe := methods[m].describe
	switch {
	case len(src) > size:
		return nil, corrupt(errExpanded)
	case len(src) == size:
		describe = describeOpaque
	}
	blocks, err := describe(src, size)
	if err != nil {
		return nil, corrupt(err)
	}
	return blocks, nil
}

// describeOpaque gives a piece as one block, without looking into it.
func describeOpaque(src []byte, size int) ([]Block, error) {
	return []Block{{Size: size, Packed: len(src)}}, nil
}

func describeStream(name string, src []byte, symbols int) (Stream, error) {
	info, err := lanes.Describe(src, symbols)
	return Stream{
		Name: name, Mode: info.Mode.String(), Symbols: symbols,
		Packed: info.StreamBytes, TableBytes: info.TableBytes, Lanes: info.Lanes, Lengths: info.Lengths,
	}, err
}
