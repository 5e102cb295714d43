package jpeg

import "math/bits"

// readBands reads blocks of a progressive AC scan.
func (r *scanReader) readBands(t *decodeTable, blocks []block) bool {
	band := bandOf(r.Scan)
	for i := range blocks {
		b := &blocks[i]
		before := b.nonzero
		var corrections uint64
		uncorrected := before & band
		if r.eobRun == 0 {
			var eob decoded
			if r.Refines {
				var next uint
				eob, corrections, uncorrected, next = refineBand(t, (*blockBits)(r.data[r.bit/8:]), r.bit%8, b, band, r.Shift)
				r.bit = r.bit&^7 + next
			} else {
				eob = r.readBand(t, b, r.First)
			}
			if r.runIsOpen && b.nonzero == before {
				r.breaks = append(r.breaks, r.block+uint32(i))
			}
			r.startRun(eob)
		} else {
			r.eobRun--
		}
		if before&band != 0 && r.Refines {
			corrections, r.bit = appendBits(corrections, r.data, r.bit, uint(bits.OnesCount64(uncorrected)))
			correct(b, before&band, corrections, r.Shift)
		}
		if r.bit > r.size {
			return false
		}
	}
	r.block += uint32(len(blocks))
	// Each break has a code of its own in the scan. So many would cost more than recoding gains.
	return uint(len(r.breaks)) <= 64+r.size/32
}

// startRun reads the length of the run that eob starts, if it is not noEOB.
func (r *scanReader) startRun(eob decoded) {
	if eob == noEOB {
		r.runIsOpen = false
		return
	}
	length := 1<<eob.run() + int(top(peek(r.data, r.bit), eob.run()))
	r.bit += eob.run()
	r.eobRun, r.runIsOpen = length-1, length < r.longestRun
}

// refineBandPortable reads the coefficients that become nonzero, up to an EOB. It
// returns that or noEOB, the correction bits that it passed, the coefficients whose
// correction bits are still to come, and the next bit.
func refineBandPortable(t *decodeTable, in *blockBits, bit uint, b *block, band uint64, shift uint) (eob decoded, corrections, old uint64, next uint) {
	zeros := band &^ b.nonzero
	old = band & b.nonzero
	for zeros|old != 0 {
		word := in.peek(bit)
		d := t.decode(word)
		bit += d.length()
		if d.size() == 0 && d.run() < 15 {
			return d, corrections, old, bit
		}
		for range d.run() {
			zeros &= zeros - 1
		}
		place := zeros & -zeros
		zeros ^= place
		if d.size() > 0 && place != 0 {
			b.values[bits.TrailingZeros64(place)&63] = (int16(word<<d.length()>>63)*2 - 1) << (shift & 15)
			b.nonzero |= place
			bit++
		}
		passed := old & (place - 1)
		old ^= passed
		corrections, bit = appendBits(corrections, in[:], bit, uint(bits.OnesCount64(passed)))
	}
	return noEOB, corrections, 0, bit
}

// appendBits shifts n bits of src into v, up to 63, and returns the next bit too.
func appendBits(v uint64, src []byte, bit, n uint) (uint64, uint) {
	at := bit >> 3
	return v<<(n&63) | top(peek(src, bit)|uint64(src[at+8])<<(bit&7)>>8, n), bit + n
}

// correct adds a bit to the magnitude of each coefficient in old. The last has the
// lowest bit of corrections.
func correct(b *block, old, corrections uint64, shift uint) {
	corrections <<= -uint(bits.OnesCount64(old)) & 63
	for ; old != 0; old &= old - 1 {
		v := &b.values[bits.TrailingZeros64(old)&63]
		*v += (*v>>15 | 1) << (shift & 15) & int16(int64(corrections)>>63)
		corrections <<= 1
	}
}
