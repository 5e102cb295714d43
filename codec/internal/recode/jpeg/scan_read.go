package jpeg

import (
	"bytes"
	"math/bits"
)

// scanReader decodes the coefficients of one scan. It checks only what keeps it
// within its arrays: whatever else is odd about a scan shows when the JPEG is
// restored and compared.
type scanReader struct {
	*scanHeader
	quirks
	data  []byte // without stuffing and restart markers, and followed by 2*blockSlack or more
	size  uint   // of the scan in data, in bits
	bit   uint
	parts []partReader

	anyZeroPadding, anyOnePadding bool

	// Of a progressive AC scan.
	block      uint32 // the number of the next
	eobRun     int    // how many more blocks the current run ends
	longestRun int
	runIsOpen  bool // the last block ended a run that could have been longer
}

type partReader struct {
	dc, ac decodeTable
	lastDC int32
}

// appendUnstuffed appends the bytes that coded data stands for.
func appendUnstuffed(dst, coded []byte) []byte {
	for {
		i := bytes.IndexByte(coded, 0xFF)
		if i < 0 || i+1 == len(coded) {
			return append(dst, coded...)
		}
		dst = append(dst, coded[:i+1]...)
		switch next := coded[i+1]; {
		case isRestart(next):
			dst, coded = dst[:len(dst)-1], coded[i+2:]
		case next == 0:
			coded = coded[i+2:]
		default:
			coded = coded[i+1:]
		}
	}
}

func (r *scanReader) reset(s *scanHeader, data []byte, size int) {
	*r = scanReader{
		scanHeader: s,
		quirks:     quirks{r.padding[:0], r.breaks[:0]},
		data:       data,
		size:       8 * uint(size),
		parts:      resized(r.parts, len(s.parts)),
	}
	for i, part := range s.parts {
		r.parts[i].lastDC = 0
		if part.dc != nil {
			r.parts[i].dc.set(part.dc)
		}
		if part.ac != nil {
			r.parts[i].ac.set(part.ac)
			r.longestRun = part.ac.longestEOBRun()
		}
	}
}

func (r *scanReader) restart() {
	width := -r.bit & 7
	padding := top(peek(r.data, r.bit), width)
	r.bit += width
	r.padding = append(r.padding, uint8(padding))
	r.anyOnePadding = r.anyOnePadding || padding != 0
	r.anyZeroPadding = r.anyZeroPadding || padding != lowBits(width)
	r.eobRun, r.runIsOpen = 0, false
	for i := range r.parts {
		r.parts[i].lastDC = 0
	}
}

// finish ends the scan, which src holds. It returns the offset of the bytes that
// follow the last block's, which are kept with the markers.
func (r *scanReader) finish(src []byte) (tail int) {
	r.restart()
	switch {
	case !r.anyZeroPadding:
		r.padding = r.padding[:0]
	case !r.anyOnePadding:
		r.padding = r.padding[:1]
	}
	tail = r.end
	for unread := (r.size - r.bit) / 8; tail > r.start; {
		marked := tail-r.start >= 2 && src[tail-2] == 0xFF
		switch {
		case marked && isRestart(src[tail-1]):
			tail -= 2
		case unread == 0:
			return tail
		case marked && src[tail-1] == 0:
			tail -= 2
			unread--
		default:
			tail--
			unread--
		}
	}
	return tail
}

func (r *scanReader) code(part int, blocks []block) bool {
	p := &r.parts[part]
	if r.first > 0 {
		return r.readBands(&p.ac, blocks)
	}
	for i := range blocks {
		b := &blocks[i]
		word := peek(r.data, r.bit)
		if r.refines {
			b.values[0] |= int16(word>>63) << (r.shift & 15)
			r.bit++
		} else {
			d := p.dc.decode(word)
			p.lastDC += extend(word<<d.length(), d.size())
			b.values[0] = int16(p.lastDC << (r.shift & 15))
			r.bit += d.length() + d.size()
		}
		if r.last > 0 {
			r.readBand(&p.ac, b, 1)
		}
		if r.bit > r.size {
			return false
		}
	}
	return true
}

// extend returns the signed value in the first size bits of word.
func extend(word uint64, size uint) int32 {
	negative := ^(int64(word) >> 63)
	return int32(top(word^uint64(negative), size)^uint64(negative)) - int32(negative)
}

// readBand reads the AC coefficients from k on. It returns the symbol that ended
// the band early, or noEOB.
func (r *scanReader) readBand(t *decodeTable, b *block, k uint) decoded {
	in, bit := (*blockBits)(r.data[r.bit/8:]), r.bit%8
	eob := noEOB
	for ; k <= r.last; k++ {
		word := in.peek(bit)
		d := t.decode(word)
		bit += d.length() + d.size()
		k += d.run()
		if d.size() > 0 {
			b.set(uint8(k), extend(word<<d.length(), d.size())<<(r.shift&15))
		} else if d.run() < 15 {
			eob = d
			break
		}
	}
	r.bit = r.bit&^7 + bit
	b.nonzero &^= 1 // a run may have wrapped round
	return eob
}

const noEOB decoded = 0xFFFF

// readBands reads blocks of a progressive AC scan.
func (r *scanReader) readBands(t *decodeTable, blocks []block) bool {
	band := r.band()
	for i := range blocks {
		b := &blocks[i]
		before := b.nonzero
		var corrections uint64
		uncorrected := before & band
		if r.eobRun == 0 {
			var eob decoded
			if r.refines {
				eob, corrections, uncorrected = r.refineBand(t, b, band)
			} else {
				eob = r.readBand(t, b, r.first)
			}
			if r.runIsOpen && b.nonzero == before {
				r.breaks = append(r.breaks, r.block+uint32(i))
			}
			r.startRun(eob)
		} else {
			r.eobRun--
		}
		if before&band != 0 && r.refines {
			corrections, r.bit = appendBits(corrections, r.data, r.bit, uint(bits.OnesCount64(uncorrected)))
			correct(b, before&band, corrections, r.shift)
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

// refineBand reads the coefficients that become nonzero, up to an EOB. It returns
// that or noEOB, the correction bits that it passed, and the coefficients whose
// correction bits are still to come.
func (r *scanReader) refineBand(t *decodeTable, b *block, band uint64) (eob decoded, corrections, old uint64) {
	bit, zeros := r.bit, band&^b.nonzero
	old = band & b.nonzero
	for zeros|old != 0 {
		word := peek(r.data, bit)
		d := t.decode(word)
		bit += d.length()
		if d.size() == 0 && d.run() < 15 {
			r.bit = bit
			return d, corrections, old
		}
		for range d.run() {
			zeros &= zeros - 1
		}
		place := zeros & -zeros
		zeros ^= place
		if d.size() > 0 && place != 0 {
			b.values[bits.TrailingZeros64(place)&63] = (int16(word<<d.length()>>63)*2 - 1) << (r.shift & 15)
			b.nonzero |= place
			bit++
		}
		passed := old & (place - 1)
		old ^= passed
		corrections, bit = appendBits(corrections, r.data, bit, uint(bits.OnesCount64(passed)))
	}
	r.bit = bit
	return noEOB, corrections, 0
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
