package deflate

import (
	"encoding/binary"
	"slices"
)

var le = binary.LittleEndian

// bitReader reads zeros past the end of src. The caller checks overrun.
type bitReader struct {
	src []byte
	at  int // in bits
}

// peek returns at least the next 57 bits.
func (r *bitReader) peek() uint64 {
	i := r.at >> 3
	if i+8 <= len(r.src) {
		return le.Uint64(r.src[i:]) >> (r.at & 7)
	}
	return r.peekAtEnd()
}

func (r *bitReader) peekAtEnd() uint64 {
	var tail [8]byte
	copy(tail[:], r.src[min(r.at>>3, len(r.src)):])
	return le.Uint64(tail[:]) >> (r.at & 7)
}

func (r *bitReader) read(n int) int {
	v := int(r.peek() & (1<<n - 1))
	r.at += n
	return v
}

func (r *bitReader) overrun() bool { return r.at > 8*len(r.src) }

// bitWriter appends bits to buf, the lowest first.
type bitWriter struct {
	buf     []byte
	pending uint64
	count   uint // of the pending bits; below 8 between calls
}

func (w *bitWriter) reset() { *w = bitWriter{buf: w.buf[:0]} }

// write takes up to 56 bits.
func (w *bitWriter) write(value uint64, n uint) {
	w.pending |= value << w.count
	w.count += n
	end := len(w.buf)
	w.buf = le.AppendUint64(slices.Grow(w.buf, 8), w.pending)[:end+int(w.count>>3)]
	w.pending >>= w.count &^ 7
	w.count &= 7
}

func (w *bitWriter) writeInt(value, n int) { w.write(uint64(value), uint(n)) }

// copyBits writes the next n bits of r.
func (w *bitWriter) copyBits(r bitReader, n int) {
	for ; n > 0; n -= 16 {
		w.writeInt(r.read(min(n, 16)), min(n, 16))
	}
}

// toByte returns how many bits the last byte lacks.
func (w *bitWriter) toByte() int { return int(-w.count & 7) }

// padded fills the last byte with zeros, and returns all bytes.
func (w *bitWriter) padded() []byte {
	w.writeInt(0, w.toByte())
	return w.buf
}
