package codec

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/lanes"
	"github.com/huffar/huffar/codec/internal/lz"
)

const huffmanBlockSize = 128 << 10

type huffmanEncoder struct {
	streams lanes.Encoder
	spill   []byte
}

var (
	huffmanEncoders pool[huffmanEncoder]
	huffmanDecoders pool[lanes.Decoder]
)

func compressHuffman(dst []byte, s segment, _ int, _ bool) ([]byte, error) {
	return s.compressEach(dst, func(dst []byte, start, size int) ([]byte, bool) {
		return appendHuffman(dst, s.data[start:start+size])
	})
}

func decompressHuffman(s segment, src []byte) {
	s.decompressEach(src, func(start, size int, src []byte, packed int) error {
		return decodeHuffman(s.data[start:start+size], src[:packed])
	})
}

// appendHuffman gives up as soon as the coded form is as long as src.
func appendHuffman(dst, src []byte) (_ []byte, shrunk bool) {
	e := huffmanEncoders.get()
	defer huffmanEncoders.put(e)
	limit := len(dst) + len(src)
	for block := range slices.Chunk(src, huffmanBlockSize) {
		// The stream coder wants room beyond what it writes. Where dst lacks it,
		// a detour saves growing a buffer that is large enough for the result.
		if cap(dst)-len(dst) >= 2*len(block)+4096 {
			dst = e.streams.Append(dst, block)
			if len(dst) >= limit {
				return dst, false
			}
			continue
		}
		e.spill = e.streams.Append(e.spill[:0], block)
		if len(dst)+len(e.spill) >= limit {
			return dst, false
		}
		dst = append(dst, e.spill...)
	}
	return dst, true
}

func decodeHuffman(dst, src []byte) error {
	d := huffmanDecoders.get()
	defer huffmanDecoders.put(d)
	for block := range slices.Chunk(dst, huffmanBlockSize) {
		used, err := d.Decode(block, src)
		if err != nil {
			return err
		}
		src = src[used:]
	}
	if len(src) > 0 {
		return lz.ErrTrailing
	}
	return nil
}

func describeHuffman(src []byte, size int) ([]Block, error) {
	var blocks []Block
	for size > 0 {
		n := min(size, huffmanBlockSize)
		s, err := describeStream("bytes", src, n)
		if err != nil {
			return nil, err
		}
		blocks = append(blocks, Block{Size: n, Packed: s.Packed, Streams: []Stream{s}})
		src, size = src[s.Packed:], size-n
	}
	if len(src) > 0 {
		return nil, lz.ErrTrailing
	}
	return blocks, nil
}
