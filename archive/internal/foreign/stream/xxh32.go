package stream

import "math/bits"

const prime1, prime2, prime3, prime4, prime5 uint32 = 2654435761, 2246822519, 3266489917, 668265263, 374761393

// xxh32 is lz4's checksum, with a seed of 0. The zero value is ready.
type xxh32 struct {
	lanes  [4]uint32
	length uint64
	tail   [16]byte // has length%16 bytes
}

func xxh32Of(b []byte) uint32 {
	var h xxh32
	h.write(b)
	return h.value()
}

func (h *xxh32) write(b []byte) {
	if h.length == 0 {
		p := prime1 // as a variable, it wraps round
		h.lanes = [4]uint32{p + prime2, prime2, 0, -p}
	}
	held := int(h.length % 16)
	h.length += uint64(len(b))
	if held > 0 {
		n := copy(h.tail[held:], b)
		if held+n < 16 {
			return
		}
		h.addStripes(h.tail[:])
		b = b[n:]
	}
	copy(h.tail[:], h.addStripes(b))
}

func (h *xxh32) addStripes(b []byte) (rest []byte) {
	round := func(lane uint32, b []byte) uint32 { return bits.RotateLeft32(lane+le.Uint32(b)*prime2, 13) * prime1 }
	for l := &h.lanes; len(b) >= 16; b = b[16:] {
		l[0] = round(l[0], b)
		l[1] = round(l[1], b[4:])
		l[2] = round(l[2], b[8:])
		l[3] = round(l[3], b[12:])
	}
	return b
}

func (h *xxh32) value() uint32 {
	sum := prime5
	if l := h.lanes; h.length >= 16 {
		sum = bits.RotateLeft32(l[0], 1) + bits.RotateLeft32(l[1], 7) + bits.RotateLeft32(l[2], 12) + bits.RotateLeft32(l[3], 18)
	}
	sum += uint32(h.length)
	tail := h.tail[:h.length%16]
	for ; len(tail) >= 4; tail = tail[4:] {
		sum = bits.RotateLeft32(sum+le.Uint32(tail)*prime3, 17) * prime4
	}
	for _, b := range tail {
		sum = bits.RotateLeft32(sum+uint32(b)*prime5, 11) * prime1
	}
	sum = (sum ^ sum>>15) * prime2
	sum = (sum ^ sum>>13) * prime3
	return sum ^ sum>>16
}
