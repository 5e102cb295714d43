package inflate

import "encoding/binary"

// refill tops the bit buffer up to at least 56 bits, without a branch. Bits
// above count may be set, but only to what the next refill puts there.
func (r *Reader) refill(bits uint64, count uint, in int) (uint64, uint, int) {
	return bits | binary.LittleEndian.Uint64(r.input[in:in+8:in+8])<<(count&63), count | 56, in + int(7-count>>3)
}

// decodeSymbols takes one step, and then more until the block ends, the window
// is full, or the input has been loaded beyond inLimit. A step is up to three
// literals, or up to two and a match. The input must have inputMargin bytes,
// real or padding, at the start and after inLimit.
func (r *Reader) decodeSymbols(inLimit int) (err error) {
	const literalMask, distanceMask = 1<<literalBits - 1, 1<<distanceBits - 1
	out := r.written
	bits, count, in := r.refill(0, 0, r.bitPos/8)
	bits, count = bits>>(r.bitPos%8), count-uint(r.bitPos%8)
	// Each step starts with its first entry looked up, and at least 56 bits.
	bits, count, in = r.refill(bits, count, in)
	e := r.literals[bits&literalMask]
	for {
		if e&isLiteral != 0 {
			r.window[out] = byte(e.value())
			bits, count, out = bits>>e.bits(), count-e.bits(), out+1
			e = r.literals[bits&literalMask]
			if e&isLiteral != 0 {
				r.window[out] = byte(e.value())
				bits, count, out = bits>>e.bits(), count-e.bits(), out+1
				e = r.literals[bits&literalMask]
			}
		}
		// 34 bits are left, and a length takes at most 15 + 16.
		if e&isLink != 0 {
			bits, count = bits>>literalBits, count-literalBits
			e = r.literals[e.follow(bits)]
		}
		length := e.withExtra(bits)
		bits, count, in = r.refill(bits>>e.bits(), count-e.bits(), in)
		if e&(isLiteral|isEnd|isInvalid) != 0 {
			if e&isLiteral == 0 {
				r.next = atHeader
				break
			}
			r.window[out] = byte(e.value())
			out++
			e = r.literals[bits&literalMask]
		} else {
			e = r.distances[bits&distanceMask]
			if e&(isLink|isInvalid) != 0 {
				if e&isLink != 0 {
					bits, count = bits>>distanceBits, count-distanceBits
					e = r.distances[e.follow(bits)]
				}
				if e&isInvalid != 0 {
					break
				}
			}
			from := out - e.withExtra(bits)
			// A distance leaves 27 bits, so the lookup need not wait for the refill.
			bits, count = bits>>e.bits(), count-e.bits()
			e = r.literals[bits&literalMask]
			bits, count, in = r.refill(bits, count, in)
			if from < 0 {
				e, err = 0, CorruptError("a match reaches back before the start")
				break
			}
			end := out + length
			switch {
			case out-from >= 16:
				for {
					source, target := r.window[from:from+32:from+32], r.window[out:out+32:out+32]
					*(*[16]byte)(target) = [16]byte(source)
					*(*[16]byte)(target[16:]) = [16]byte(source[16:])
					from, out = from+32, out+32
					if out >= end {
						break
					}
				}
			case out-from == 1:
				run := uint64(r.window[from]) * 0x0101010101010101
				for ; out < end; out += 8 {
					binary.LittleEndian.PutUint64(r.window[out:out+8:out+8], run)
				}
			default:
				// Each word brings as many right bytes as the distance, or 8.
				for stride := min(out-from, 8); out < end; from, out = from+stride, out+stride {
					*(*[8]byte)(r.window[out : out+8 : out+8]) = [8]byte(r.window[from : from+8 : from+8])
				}
			}
			out = end
		}
		if in > inLimit || out >= windowFull {
			e = 0
			break
		}
	}
	r.written, r.bitPos = out, 8*in-int(count)
	if e&isInvalid != 0 {
		return errNoSuchCode
	}
	return err
}
