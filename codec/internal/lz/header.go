// Package lz is the lz method: LZ77 with its literals, tokens and offsets in
// separate Huffman-coded streams. spec/methods.md defines the coded form.
//
// This package frames blocks. Below it, seq codes their sequences, sampled and
// optimal find those, and calls filters machine code beforehand.
package lz

import (
	"encoding/binary"
	"errors"

	"github.com/huffar/huffar/codec/internal/lz/calls"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// ErrTrailing reports bytes left over in a piece.
var ErrTrailing = errors.New("bytes follow the last block (rule M3)")

var (
	errVarint    = errors.New("number in a block header is cut off, too long or not in its shortest form (rule M6)")
	errFilter    = errors.New("block names an unknown filter (rule M7)")
	errBlockSize = errors.New("short block is empty or not short (rule M8)")
	errCounts    = errors.New("block has more literals and matches than its size allows (rule M9)")
)

// The first number of a header holds these below the count of sequences.
const (
	filterMask  = 3
	alignedFlag = 1 << 2
	shortFlag   = 1 << 3
	flagBits    = 4

	// sizeUnit is what a short block's size is counted in.
	sizeUnit = 1 << 10

	maxVarintBytes = 3
)

// header is the start of a block.
type header struct {
	seq.Block
	filter calls.Kind
}

// appendTo writes the header of a block with left bytes of its piece to go.
func (h *header) appendTo(dst []byte, left int) []byte {
	first := h.Count<<flagBits | int(h.filter)
	if h.LowBits != 0 {
		first |= alignedFlag
	}
	if h.Size < min(left, seq.MaxBlock) {
		dst = binary.AppendUvarint(dst, uint64(first|shortFlag))
		dst = binary.AppendUvarint(dst, uint64(h.Size/sizeUnit))
	} else {
		dst = binary.AppendUvarint(dst, uint64(first))
	}
	return binary.AppendUvarint(dst, uint64(h.LiteralCount))
}

// parse reads all of a header but Start, and returns its length.
func (h *header) parse(src []byte, left int) (int, error) {
	first, at := readVarint(src, 0)
	h.Count, h.filter = first>>flagBits, calls.Kind(first&filterMask)
	h.Size, h.LowBits = min(left, seq.MaxBlock), 0
	if first&alignedFlag != 0 {
		h.LowBits = seq.AlignedBits
	}
	short, units := first&shortFlag != 0, 0
	if short {
		units, at = readVarint(src, at)
	}
	h.LiteralCount, at = readVarint(src, at)
	switch {
	case at > len(src):
		return 0, errVarint
	case h.filter > calls.ARM64:
		return 0, errFilter
	case short && (units == 0 || units*sizeUnit >= h.Size):
		return 0, errBlockSize
	case short:
		h.Size = units * sizeUnit
	}
	if h.LiteralCount+h.Count*seq.MinMatch > h.Size {
		return 0, errCounts
	}
	return at, nil
}

// readVarint returns the number at src[at:] and the index after it, which on a
// fault is beyond len(src).
func readVarint(src []byte, at int) (value, next int) {
	for i := 0; i < maxVarintBytes && at+i < len(src); i++ {
		b := src[at+i]
		value |= int(b&0x7F) << (7 * i)
		if b == 0 && i > 0 {
			break
		}
		if b < 0x80 {
			return value, at + i + 1
		}
	}
	return 0, len(src) + 1
}
