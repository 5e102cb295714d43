package lanes

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/prefix"
)

const (
	// stride is how many codes fit in the 57 bits of any load.
	stride = 5

	// A string of fewer symbols is done before a scout would pay.
	minScouted = 100
)

// In a plain string each code waits for the lookup of the one before. So a scout
// decodes alongside, from a guess at the middle. It may start inside a code, but
// most strings soon bring it into step: once the decoder proper comes to a bit at
// which the scout started a stride, all that the scout found from there is right.
type scout struct {
	symbols [maxPlain / 2]byte
	starts  [maxPlain/2/stride + 1]uint32 // of each stride, then the end of the last
}

// decodePlain fills dst from the codes at src's given bit, and returns their end.
func (t *lookupTable) decodePlain(dst, src []byte, bit uint) uint {
	if len(dst) >= minScouted {
		strides := len(dst) / 2 / stride
		bit = t.decodeBeside(dst[:strides*stride], src, bit)
		dst, bit = t.joinScout(dst[strides*stride:], src, bit, strides)
	}
	shift := 64 - t.width
	for ; len(dst) > stride; dst = dst[stride:] {
		var a, b, c, d, e uint
		window := prefix.Peek(src, bit/8) << (bit % 8)
		window, a, dst[0] = t.next(window, shift)
		window, b, dst[1] = t.next(window, shift)
		window, c, dst[2] = t.next(window, shift)
		window, d, dst[3] = t.next(window, shift)
		_, e, dst[4] = t.next(window, shift)
		bit += uint(uint8(a + b + c + d + e))
	}
	window := prefix.Peek(src, bit/8) << (bit % 8)
	for i := range dst {
		var pair uint
		window, pair, dst[i] = t.next(window, shift)
		bit += uint(uint8(pair))
	}
	return bit
}

// next decodes the code at the top of window. The low byte of pair is its length.
func (t *lookupTable) next(window uint64, shift uint) (rest uint64, pair uint, symbol byte) {
	pair = uint(t.pairs[window>>(shift&63)%(1<<prefix.MaxLength)])
	return window << (pair & 63), pair, byte(pair >> 8)
}

// decodeBeside fills dst, a whole number of strides, while the scout does as many.
func (t *lookupTable) decodeBeside(dst, src []byte, bit uint) uint {
	shift, s := 64-t.width, &t.scout
	ahead := bit + uint(len(dst))*t.mean>>prefix.MaxLength
	// The lowest bit marks how far a window has been shifted.
	for i := range len(dst) / stride {
		s.starts[i] = uint32(ahead)
		x, y := prefix.Peek(src, bit/8)<<(bit%8)|1, prefix.Peek(src, ahead/8)<<(ahead%8)|1
		own, found := (*[stride]byte)(dst[i*stride:]), (*[stride]byte)(s.symbols[i*stride:])
		x, _, own[0] = t.next(x, shift)
		y, _, found[0] = t.next(y, shift)
		x, _, own[1] = t.next(x, shift)
		y, _, found[1] = t.next(y, shift)
		x, _, own[2] = t.next(x, shift)
		y, _, found[2] = t.next(y, shift)
		x, _, own[3] = t.next(x, shift)
		y, _, found[3] = t.next(y, shift)
		x, _, own[4] = t.next(x, shift)
		y, _, found[4] = t.next(y, shift)
		bit += uint(bits.TrailingZeros64(x))
		ahead += uint(bits.TrailingZeros64(y))
	}
	s.starts[len(dst)/stride] = uint32(ahead)
	return bit
}

// joinScout is join for the scout of decodeBeside, which did so many strides.
func (t *lookupTable) joinScout(dst, src []byte, bit uint, strides int) ([]byte, uint) {
	return t.join(dst, src, bit, t.scout.symbols[:], t.scout.starts[:strides+1])
}

// join decodes until it falls into step with a scout, if it does, and takes over its
// symbols. It returns the rest of dst, and where the codes for that start.
func (t *lookupTable) join(dst, src []byte, bit uint, symbols []byte, starts []uint32) ([]byte, uint) {
	shift, strides := 64-t.width, len(starts)-1
	for i := 0; i < strides && len(dst) > 0; {
		switch start := uint(starts[i]); {
		case start < bit:
			i++
		case start > bit:
			var pair uint
			_, pair, dst[0] = t.next(prefix.Peek(src, bit/8)<<(bit%8), shift)
			dst, bit = dst[1:], bit+uint(uint8(pair))
		default:
			end := min(strides, i+len(dst)/stride)
			return dst[copy(dst, symbols[i*stride:end*stride]):], uint(starts[end])
		}
	}
	return dst, bit
}
