package jpeg

import "encoding/binary"

// blockSlack is more bytes than one block can take, in a scan or in a body, with
// eight to spare for whole words: 68 codes of 16 bits with 15 more bits each.
const blockSlack = 512

// peek returns 57 bits or more from the given bit of src on, the first most
// significant. Eight bytes must be there.
func peek(src []byte, bit uint) uint64 {
	at := bit >> 3
	return binary.BigEndian.Uint64(src[at:at+8:at+8]) << (bit & 7)
}

// top returns the first width bits of word. The width may be 0.
func top(word uint64, width uint) uint64 { return word >> 1 >> (^width & 63) }

// bitWriter puts bits in a buffer, most significant first. It is passed and
// returned by value, so that loops keep it in registers.
type bitWriter struct {
	recent uint64 // the last bits written
	bit    uint   // where the next goes
}

// put writes v, which fits in width bits, at most 56. It may spoil the eight bytes
// that follow, which must be there.
func (w bitWriter) put(buf []byte, v uint64, width uint) bitWriter {
	at := w.bit >> 3
	w.recent = w.recent<<(width&63) | v
	binary.BigEndian.PutUint64(buf[at:at+8:at+8], w.recent<<(-(w.bit&7+width)&63))
	w.bit += width
	return w
}

// putLong is put for the low width bits of any v, up to 64.
func (w bitWriter) putLong(buf []byte, v uint64, width uint) bitWriter {
	if width > 32 {
		w = w.put(buf, v>>32&lowBits(width-32), width-32)
		width = 32
	}
	return w.put(buf, v&lowBits(width), width)
}

// lowBits returns a mask of n bits, for n below 64.
func lowBits(n uint) uint64 { return 1<<(n&63) - 1 }

func abs(v int32) int32 { return (v ^ v>>31) - v>>31 }

// blockBits is the bytes from a block's first on. Its fixed length spares the inner
// loops the checks of bounds.
type blockBits [blockSlack + 8]byte

func (b *blockBits) peek(bit uint) uint64 {
	return binary.BigEndian.Uint64(b[bit/8%blockSlack:]) << (bit % 8)
}
