package codec

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense"
	"github.com/huffar/huffar/codec/internal/tasks"
)

var (
	denseEncoders pool[dense.Encoder]
	denseDecoders pool[dense.Decoder]
)

func denseSegments(int) int { return dense.WindowSize }

// To compress takes a copy of the window, the ladder, a chapter, and a sort. To
// decompress takes the models, and four bytes for each that is being unsorted.
func denseMemory(int) (compress, decompress int) { return 800 << 20, 272 << 20 }

func compressDense(dst []byte, s segment, _ int, solid bool) ([]byte, error) {
	e := denseEncoders.get()
	defer denseEncoders.put(e)
	e.MostlyCoded = s.mostlyCoded
	for data, pieces := s.data, s.pieces; len(pieces) > 0; {
		window := pieces[:1]
		if solid {
			window = pieces
		}
		sizes, total := appendSizes(nil, window), len(data)
		if !solid {
			total = sizes[0]
		}
		var err error
		dst, err = e.Append(s.Runner, dst, data[:total], sizes)
		if err != nil {
			return dst, err
		}
		for i, packed := range sizes {
			window[i].Packed = packed
		}
		data, pieces = data[total:], pieces[len(window):]
	}
	return dst, nil
}

func decompressDense(s segment, src []byte) {
	d := denseDecoders.get()
	defer denseDecoders.put(d)
	d.Start(tasks.Runner{Parallel: s.Parallel}, s.data)
	s.decompressEach(src, func(start, size int, src []byte, packed int) error {
		return d.Decode(start, size, src[:packed])
	})
	i, start := 0, 0
	for _, fault := range d.Finish() {
		for ; start < fault.Start; i++ {
			start += s.pieces[i].Size
		}
		if p := &s.pieces[i]; p.Err == nil {
			p.Err = corrupt(fault.Err)
			clear(s.data[start : start+p.Size])
		}
	}
}

// describeDense decodes the earlier pieces too, since they hold the models.
func describeDense(src []byte, pieces []Piece) ([]Block, error) {
	s, last := segment{pieces: slices.Clone(pieces[:len(pieces)-1])}, pieces[len(pieces)-1]
	start := 0
	for _, p := range s.pieces {
		start += p.Size
	}
	s.data = make([]byte, start+last.Size)
	d := denseDecoders.get()
	defer denseDecoders.put(d)
	d.Start(tasks.Runner{}, s.data)
	defer d.Finish()
	s.decompressEach(src, func(start, size int, src []byte, packed int) error {
		return d.Decode(start, size, src[:packed])
	})
	layouts, err := d.Describe(start, last.Size, src[len(src)-last.Packed:])
	if err != nil {
		return nil, err
	}
	blocks := make([]Block, len(layouts))
	for i, l := range layouts {
		blocks[i] = Block{Size: l.Size, Packed: l.Packed, Matches: l.Matches, Filter: l.Filter, Coder: l.Coder, Choices: l.Choices}
		for _, set := range l.Sets {
			out := TableSet{Name: set.Name, Context: set.Context, Symbols: set.Symbols, Map: set.Map, TableBytes: (set.Bits + 7) / 8}
			for _, code := range set.Codes {
				out.Lengths = append(out.Lengths, code)
			}
			blocks[i].Sets = append(blocks[i].Sets, out)
		}
	}
	return blocks, nil
}
