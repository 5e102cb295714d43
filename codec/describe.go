package codec

import (
	"cmp"

	"github.com/huffar/huffar/codec/internal/lanes"
)

// Block describes one block of a piece.
type Block struct {
	Size    int      // original bytes
	Packed  int      // coded bytes, its header and streams included
	Matches int      // LZ and Dense only
	Filter  string   // LZ and Dense only: "x86-64" or "arm64" where call addresses were rewritten
	Streams []Stream // Huffman and LZ only; none for stored bytes

	// The rest is for Dense only.
	Coder   string     // "lz", "bwt", "stride" or "stored"
	Choices string     // what else the encoder chose, in words that may change
	Sets    []TableSet // none if an earlier block of the piece has the same ones
}

// TableSet describes some codes for one kind of symbol, of which a context picks one.
type TableSet struct {
	Name       string   // what the symbols are, in words that may change
	Context    string   // what picks the code, likewise
	Symbols    []string // what each symbol stands for; empty for a byte that stands for itself
	Map        []uint8  // the code of each context
	TableBytes int      // coded bytes taken by the map and the code lengths

	// Lengths holds, for each code, each symbol's length in bits, or 0 if it has
	// none. A code with only one symbol gives it the length 1, and takes no bits.
	Lengths [][]uint8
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
// no other piece, so it does not check where matches point; but under Dense the
// piece must be the first of its segment, or not solid. A stored piece, and one
// under Deflate, is given as a single block and not looked into.
func Describe(src []byte, size int, m Method) ([]Block, error) {
	if size == 0 {
		return nil, Decompress(nil, src, m)
	}
	return DescribeLast(src, []Piece{{Size: size, Packed: len(src)}}, m)
}

// DescribeLast is Describe for any piece: the last of a leading run of a
// segment's pieces, whose coded forms are src.
func DescribeLast(src []byte, pieces []Piece, m Method) ([]Block, error) {
	size := 0
	for _, p := range pieces {
		size = min(size+min(max(p.Size, 0), MaxSize+1), MaxSize+1)
	}
	if err := cmp.Or(checkSegment(size, pieces, m), checkPacked(len(src), pieces)); err != nil || len(pieces) == 0 {
		return nil, err
	}
	describe := methods[m].describe
	switch last := pieces[len(pieces)-1]; {
	case last.Packed > last.Size:
		return nil, corrupt(errExpanded)
	case last.Packed == last.Size:
		describe = alone(describeOpaque)
	}
	blocks, err := describe(src, pieces)
	if err != nil {
		return nil, corrupt(err)
	}
	return blocks, nil
}

// alone adapts a method's describe function that needs no earlier piece.
func alone(describe func(src []byte, size int) ([]Block, error)) func([]byte, []Piece) ([]Block, error) {
	return func(src []byte, pieces []Piece) ([]Block, error) {
		last := pieces[len(pieces)-1]
		return describe(src[len(src)-last.Packed:], last.Size)
	}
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
