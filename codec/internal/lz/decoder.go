package lz

import (
	"github.com/huffar/huffar/codec/internal/lanes"
	"github.com/huffar/huffar/codec/internal/lz/calls"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// Decoder decodes the pieces of one window in order. The zero value is ready for use.
type Decoder struct {
	sequences seq.Decoder // first, since a large object starts on a cache line
	streams   lanes.Decoder
	filter    calls.Filter

	// filtered lists the blocks to be unfiltered by Finish. That has to wait,
	// because later matches copy the filtered bytes.
	filtered []filteredBlock
}

type filteredBlock struct {
	start, size int32 // in the window
	position    int32 // in its piece
	kind        calls.Kind
}

// Decode fills window[start:start+size] from src[:packed], and may spoil the
// bytes of window that follow. The rest of src only lets the kernels read ahead.
func (d *Decoder) Decode(window []byte, start, size int, src []byte, packed int) error {
	known := len(d.filtered)
	err := d.decodePiece(window, start, size, src, packed)
	if err != nil {
		d.filtered = d.filtered[:known]
	}
	return err
}

func (d *Decoder) decodePiece(window []byte, start, size int, src []byte, packed int) error {
	for position := 0; position < size; {
		b, err := d.decodeBlock(window, start+position, size-position, src, packed)
		if err != nil {
			return err
		}
		if b.filter != calls.None {
			d.filtered = append(d.filtered, filteredBlock{int32(b.Start), int32(b.Size), int32(position), b.filter})
		}
		position += b.Size
		src, packed = src[b.packed:], packed-b.packed
	}
	if packed > 0 {
		return ErrTrailing
	}
	return nil
}

// Finish completes the window, once its last piece is decoded.
func (d *Decoder) Finish(window []byte) {
	for _, b := range d.filtered {
		d.filter.Undo(b.kind, window[b.start:b.start+b.size], int(b.position))
	}
	d.filtered = d.filtered[:0]
}

var streamNames = [...]string{"literals", "tokens", "offsets"}

// block is a header, and where the parts after it were found.
type block struct {
	header
	bounds [len(streamNames) + 1]int // of the streams
	packed int
}

// decodeBlock reads the block that starts src[:packed], with left bytes of its
// piece to go. With a nil window it only checks.
func (d *Decoder) decodeBlock(window []byte, start, left int, src []byte, packed int) (b block, err error) {
	at, err := b.parse(src[:packed], left)
	if err != nil {
		return b, err
	}
	s := &d.sequences
	b.Start, b.bounds[0] = start, at
	literals := s.Literals[:b.LiteralCount]
	direct := window != nil && b.LiteralCount == b.Size
	if direct {
		literals = window[start : start+b.Size]
	}
	for i, symbols := range [...][]byte{literals, s.Tokens[:b.Count], s.Offsets[:b.Count]} {
		used, err := d.streams.Decode(symbols, src[at:packed])
		if err != nil {
			return b, err
		}
		at += used
		b.bounds[i+1] = at
	}
	b.packed = at
	if direct {
		return b, nil
	}
	used, err := s.Decode(window, b.Block, src[at:], packed-at)
	b.packed += used
	return b, err
}

// Layout describes one block.
type Layout struct {
	Size, Packed, Matches int
	Filter                string
	Streams               []Stream
}

// Stream is one of a block's Huffman streams.
type Stream struct {
	Name    string
	Symbols int
	Coded   []byte
}

// Describe lists the blocks of one piece, checking all but where matches point.
func (d *Decoder) Describe(src []byte, size int) ([]Layout, error) {
	var layouts []Layout
	for size > 0 {
		b, err := d.decodeBlock(nil, seq.Nowhere, size, src, len(src))
		if err != nil {
			return nil, err
		}
		l := Layout{Size: b.Size, Packed: b.packed, Matches: b.Count, Filter: b.filter.String()}
		for i, symbols := range [...]int{b.LiteralCount, b.Count, b.Count} {
			if symbols > 0 {
				l.Streams = append(l.Streams, Stream{streamNames[i], symbols, src[b.bounds[i]:b.bounds[i+1]]})
			}
		}
		layouts = append(layouts, l)
		src, size = src[b.packed:], size-b.Size
	}
	if len(src) > 0 {
		return nil, ErrTrailing
	}
	return layouts, nil
}
