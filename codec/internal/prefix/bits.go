package prefix

import "encoding/binary"

// Peek returns the eight bytes at src[at:], the first most significant. Bytes
// past the end read as zero, so a caller may check its position once, at the end.
func Peek(src []byte, at uint) uint64 {
	if at+8 <= uint(len(src)) {
		return binary.BigEndian.Uint64(src[at : at+8])
	}
	var v uint64
	for i := at; i < at+8; i++ {
		v <<= 8
		if i < uint(len(src)) {
			v |= uint64(src[i])
		}
	}
	return v
}

// WriteSlack is how many bytes a Writer's buffer needs beyond those it fills.
const WriteSlack = 8

// Writer puts bits in a buffer, most significant first. It is a small value,
// passed and returned, so that loops keep it in registers.
type Writer struct {
	Bit    uint   // where the next bit goes
	recent uint64 // the last bits written, the newest lowest
}

// Put writes the n bits of v, 1 to 56 of them, and zeros to the end of the byte.
func (w Writer) Put(buf []byte, v uint64, n uint) Writer {
	w.recent = w.recent<<(n&63) | v
	at := w.Bit / 8
	binary.BigEndian.PutUint64(buf[at:at+8], w.recent<<(-(w.Bit%8+n)&63))
	w.Bit += n
	return w
}
