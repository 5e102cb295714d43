package codec

import "github.com/huffar/huffar/codec/internal/lz"

var (
	lzEncoders       pool[lz.Encoder]
	thoroughEncoders pool[thoroughEncoder]
	lzDecoders       pool[lz.Decoder]
)

// thoroughEncoder has room for the sizes of the pieces.
type thoroughEncoder struct {
	lz.Thorough
	sizes []int
}

func lzMemory(level int) (compress, decompress int) {
	// Besides its tables, the encoder may hold a copy of the window.
	tables := [maxLevel + 1]int{1: 3, 3, 3, 4, 4, 12, 64, 152, 192}[level] << 20
	return tables + lz.WindowSize(level), 1 << 20
}

func compressLZ(dst []byte, s segment, level int, solid bool) ([]byte, error) {
	if lz.IsThorough(level) {
		return compressThoroughly(dst, s, level, solid)
	}
	e := lzEncoders.get()
	defer lzEncoders.put(e)
	defer e.Release()
	e.Runner = s.Runner
	s.Progress = nil // the encoder reports each block
	return s.compressEach(dst, func(dst []byte, start, size int) ([]byte, bool) {
		if !solid {
			e.Reset(s.data[start:start+size], 1, level)
		} else if start == 0 {
			e.Reset(s.data, len(s.pieces), level)
		}
		return e.Append(dst, size)
	})
}

func compressThoroughly(dst []byte, s segment, level int, solid bool) ([]byte, error) {
	e := thoroughEncoders.get()
	defer thoroughEncoders.put(e)
	defer e.Release()
	e.Runner = s.Runner
	s.Progress = nil // the encoder reports each block
	return s.compressEach(dst, func(dst []byte, start, size int) ([]byte, bool) {
		if !solid {
			e.sizes = append(e.sizes[:0], size)
			e.Reset(s.data[start:start+size], e.sizes, level)
		} else if start == 0 {
			e.sizes = appendSizes(e.sizes[:0], s.pieces)
			e.Reset(s.data, e.sizes, level)
		}
		return e.Append(dst, size)
	})
}

func decompressLZ(s segment, src []byte) {
	d := lzDecoders.get()
	defer lzDecoders.put(d)
	s.decompressEach(src, func(start, size int, src []byte, packed int) error {
		return d.Decode(s.data, start, size, src, packed)
	})
	d.Finish(s.data)
}

func describeLZ(src []byte, size int) ([]Block, error) {
	d := lzDecoders.get()
	defer lzDecoders.put(d)
	layouts, err := d.Describe(src, size)
	if err != nil {
		return nil, err
	}
	blocks := make([]Block, len(layouts))
	for i, l := range layouts {
		blocks[i] = Block{Size: l.Size, Packed: l.Packed, Matches: l.Matches, Filter: l.Filter}
		for _, place := range l.Streams {
			s, err := describeStream(place.Name, place.Coded, place.Symbols)
			if err != nil {
				return nil, err
			}
			blocks[i].Streams = append(blocks[i].Streams, s)
		}
	}
	return blocks, nil
}
