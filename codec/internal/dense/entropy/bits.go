// Package entropy is the Huffman coding of the dense method: bits, numbers, and
// sets of tables from which a context picks. spec/dense.md defines them.
package entropy

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

// The faults of a string of bits.
var (
	errCutOff   = errors.New("coded form is cut off (rule D1)")
	errPadding  = errors.New("a bit of padding is 1 (rule D2)")
	errTrailing = errors.New("bytes follow the last block or symbol (rule D3)")
)

// Peek returns the next 57 bits or more from the given bit of src on, the first
// most significant. Bits past the end read as zero, so a loop that is bounded by
// its output may check its position once, when it ends.
func Peek(src []byte, bit uint) uint64 {
	if at := bit >> 3; at+8 <= uint(len(src)) {
		return binary.BigEndian.Uint64(src[at:at+8]) << (bit & 7)
	}
	var word uint64
	for i := bit >> 3; i < uint(len(src)); i++ {
		word |= uint64(src[i]) << (56 + bit - 8*i)
	}
	return word
}

// Top returns the first width bits of a word from Peek. The width may be 0.
func Top(word uint64, width uint) uint32 { return uint32(word >> 1 >> ((63 - width) & 63)) }

// Reader takes bits from Src, most significant first.
type Reader struct {
	Src []byte
	Bit uint // the next one; past the end of Src once too many are taken
}

// Bits reads a number of up to 31 bits.
func (r *Reader) Bits(width uint) int {
	v := Top(Peek(r.Src, r.Bit), width)
	r.Bit += width
	return int(v)
}

// Number reads what Writer.Number wrote.
func (r *Reader) Number() int {
	width := uint(r.Bits(numberWidthBits))
	if width == 0 {
		return 0
	}
	return 1<<(width-1) + r.Bits(width-1)
}

// Check returns errCutOff if the reader has passed its end, since that is the
// cause of whatever else went wrong. Otherwise it returns err.
func (r *Reader) Check(err error) error {
	if r.Bit > 8*uint(len(r.Src)) {
		return errCutOff
	}
	return err
}

// Bytes reads padding and then n bytes.
func (r *Reader) Bytes(n int) ([]byte, error) {
	if r.Bits(-r.Bit&7) != 0 {
		return nil, errPadding
	}
	at := int(r.Bit / 8)
	if n > len(r.Src)-at {
		return nil, errCutOff
	}
	r.Bit += 8 * uint(n)
	return r.Src[at : at+n], nil
}

// End reads padding, which must be all that is left.
func (r *Reader) End() error {
	if _, err := r.Bytes(0); err != nil {
		return err
	}
	if r.Bit < 8*uint(len(r.Src)) {
		return errTrailing
	}
	return nil
}

// Writer appends bits to a buffer, most significant first.
type Writer struct {
	buf     []byte
	pending uint64 // its low held bits follow buf
	held    uint   // less than 32
}

// NewWriter returns a Writer that appends to dst.
func NewWriter(dst []byte) *Writer { return &Writer{buf: dst} }

// Bits writes v, which fits in width bits, at most 32.
func (w *Writer) Bits(v uint32, width uint) {
	w.pending = w.pending<<(width&63) | uint64(v)
	w.held += width
	if w.held >= 32 {
		w.held -= 32
		w.buf = binary.BigEndian.AppendUint32(w.buf, uint32(w.pending>>(w.held&63)))
	}
}

// Flag writes one bit.
func (w *Writer) Flag(set bool) {
	if set {
		w.Bits(1, 1)
	} else {
		w.Bits(0, 1)
	}
}

const numberWidthBits = 5

// Number writes a number below 2^31: how many bits it has, and all but the first.
func (w *Writer) Number(v int) {
	width := uint(bits.Len(uint(v)))
	w.Bits(uint32(width), numberWidthBits)
	if width > 0 {
		w.Bits(uint32(v-1<<(width-1)), width-1)
	}
}

// Bytes writes padding and then b, and returns the buffer.
func (w *Writer) Bytes(b []byte) []byte {
	w.Bits(0, -w.held&7)
	for w.held > 0 {
		w.held -= 8
		w.buf = append(w.buf, byte(w.pending>>w.held))
	}
	w.buf = append(w.buf, b...)
	return w.buf
}

// Len returns how many bits the buffer holds.
func (w *Writer) Len() int { return 8*len(w.buf) + int(w.held) }

// PlainClasses is how many values are their own classes. Each later octave has four.
const PlainClasses = 16

// Class splits a value into a symbol and extra bits.
func Class(v uint32) (class int, extra uint32, width uint) {
	if v < PlainClasses {
		return int(v), 0, 0
	}
	width = uint(bits.Len32(v) - 3)
	return int(4*width + 4 + uint(v>>(width&31))), v & (1<<(width&31) - 1), width
}

// ClassRange returns the least value of a class, and how many extra bits it has.
func ClassRange(class int) (base uint32, width uint) {
	if class < PlainClasses {
		return uint32(class), 0
	}
	width = uint(class>>2 - 2)
	return uint32(4+class&3) << (width & 31), width
}
