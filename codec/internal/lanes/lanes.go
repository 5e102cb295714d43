// Package lanes codes a run of bytes as one self-delimiting stream: raw, a
// single repeated symbol, or canonical Huffman codes dealt out over lanes.
package lanes

import (
	"errors"

	"github.com/huffar/huffar/codec/internal/prefix"
)

// MaxSymbols is the most bytes that one stream holds.
const MaxSymbols = 1 << 18

// Mode says how a stream holds its symbols.
type Mode uint8

// The modes of a stream.
const (
	Raw Mode = iota
	Single
	Huffman
)

func (m Mode) String() string { return [...]string{"raw", "single", "huffman"}[m] }

// Info describes one stream.
type Info struct {
	Mode        Mode
	Lanes       int        // 0 unless Mode is Huffman
	Lengths     [256]uint8 // each symbol's code length; 0 if it has no code
	TableBytes  int        // the stored code lengths, rounded up to bytes
	StreamBytes int        // the whole stream
}

var errDamaged = errors.New("huffman stream is damaged")

// Encoder writes streams. The zero value is ready for use.
type Encoder struct{}

// Append appends the stream for src, of at most MaxSymbols bytes, to dst. The
// stream does not hold len(src), and is at most one byte longer than src.
func (e *Encoder) Append(dst, src []byte) []byte {
	if len(src) == 0 {
		return dst
	}
	var counts [256]uint64
	for _, s := range src {
		counts[s]++
	}
	if counts[src[0]] == uint64(len(src)) {
		return append(dst, byte(Single), src[0])
	}
	lengths := prefix.Optimal(&counts, prefix.MaxLength)
	codes := prefix.Codes(&lengths)
	start := len(dst)
	dst = append(dst, byte(Huffman))
	for s := 0; s < 256; s += 2 {
		dst = append(dst, lengths[s]<<4|lengths[s+1])
	}
	var acc uint32
	var held uint8
	for _, s := range src {
		acc = acc<<lengths[s] | uint32(codes[s])
		for held += lengths[s]; held >= 8; held -= 8 {
			dst = append(dst, byte(acc>>(held-8)))
		}
	}
	if held > 0 {
		dst = append(dst, byte(acc<<(8-held)))
	}
	if len(dst)-start > len(src) {
		return append(append(dst[:start], byte(Raw)), src...)
	}
	return dst
}

// Decoder reads streams. The zero value is ready for use.
type Decoder struct{ info Info }

// Decode fills dst from the stream at the start of src and returns its size.
func (d *Decoder) Decode(dst, src []byte) (used int, err error) {
	d.info = Info{}
	switch {
	case len(dst) == 0:
		return 0, nil
	case len(src) > len(dst) && Mode(src[0]) == Raw:
		return 1 + copy(dst, src[1:]), nil
	case len(src) > 1 && Mode(src[0]) == Single:
		d.info.Mode = Single
		for i := range dst {
			dst[i] = src[1]
		}
		return 2, nil
	case len(src) < 129 || Mode(src[0]) != Huffman:
		return 0, errDamaged
	}
	d.info = Info{Mode: Huffman, Lanes: 1, TableBytes: 128}
	lengths := &d.info.Lengths
	for i, b := range src[1:129] {
		lengths[2*i], lengths[2*i+1] = b>>4, b&15
	}
	var buf [1 << prefix.MaxLength]uint8
	table := buf[:0]
	for length := uint8(1); length <= prefix.MaxLength; length++ {
		for s, l := range lengths {
			for i := 0; l == length && i < len(buf)>>l; i++ {
				table = append(table, uint8(s))
			}
		}
	}
	if len(table) != len(buf) {
		return 0, errDamaged
	}
	bit := 129 * 8
	for i := range dst {
		window := 0
		for j := bit / 8; j < bit/8+3; j++ {
			window <<= 8
			if j < len(src) {
				window |= int(src[j])
			}
		}
		dst[i] = table[window>>(13-bit%8)%len(buf)]
		bit += int(lengths[dst[i]])
	}
	if used = (bit + 7) / 8; used > len(src) {
		return 0, errDamaged
	}
	return used, nil
}

// Describe checks the stream of n symbols at the start of src and describes it.
func Describe(src []byte, n int) (Info, error) {
	var d Decoder
	used, err := d.Decode(make([]byte, n), src)
	d.info.StreamBytes = used
	return d.info, err
}
