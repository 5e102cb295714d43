package jpeg

import "math/bits"

// classifyPortable sorts the coefficients in among by their magnitudes without the
// low shift bits: those of 1 are fresh, and greater ones old. It also returns the
// lowest bit of each old one, with that of the last lowest.
func (b *block) classifyPortable(among uint64, shift uint) (old, fresh, corrections uint64) {
	for ; among != 0; among &= among - 1 {
		k := bits.TrailingZeros64(among) & 63
		magnitude := uint32(abs(int32(b.values[k]))) >> (shift & 15)
		isOld, low := uint64((1-magnitude)>>31), uint64(magnitude&1)
		old |= isOld << k
		fresh |= low << k
		corrections = corrections<<isOld | low&isOld
	}
	return old, fresh &^ old, corrections
}

// writeBands writes blocks of a progressive AC scan.
func (w *scanWriter) writeBands(t *encodeTable, blocks []block) {
	band := bandOf(w.Scan)
	for i := range blocks {
		b := &blocks[i]
		if w.breaksPassed < len(w.breaks) && w.breaks[w.breaksPassed] == w.block+uint32(i) {
			w.breaksPassed++
			w.endRun()
		}
		var fresh uint64
		switch among := b.nonzero & band; {
		case among == 0:
		case w.Refines:
			fresh = w.refineBand(t, b, band)
		default:
			if fresh = among; w.Shift > 0 {
				large, ones, _ := b.classify(among, w.Shift)
				fresh = large | ones
			}
			if fresh != 0 {
				w.endRun()
				w.writeBand(t, b, fresh, w.First)
			}
		}
		if fresh>>(w.Last&63) == 0 {
			w.eobRun++
			if w.eobRun == w.longestRun {
				w.endRun()
			}
		}
	}
	w.block += uint32(len(blocks))
}

// refineBand writes the coefficients that become nonzero, and returns them. The
// correction bits after the last are left waiting for the EOB.
func (w *scanWriter) refineBand(t *encodeTable, b *block, band uint64) (fresh uint64) {
	old, fresh, corrections := b.classify(b.nonzero&band, w.Shift)
	if fresh != 0 {
		w.endRun()
	}
	out, zeros, left := w.w, band&^old, uint(bits.OnesCount64(old))
	for rest := fresh; rest != 0; {
		place := rest & -rest
		var code codeword
		if run := bits.OnesCount64(zeros & (place - 1)); run < 16 {
			code = t[uint8(run<<4|1)]
			if code == 0 {
				w.failed = true
			}
			code = code.followedBy(^uint16(b.values[bits.TrailingZeros64(place)&63]) >> 15)
			rest ^= place
		} else {
			for range 15 {
				zeros &= zeros - 1
			}
			place, code = zeros&-zeros, t[sixteenZeros]
			w.failed = w.failed || code == 0
		}
		later := -place << 1
		zeros &= later
		after := uint(bits.OnesCount64(old & later))
		passed, n := corrections>>(after&63), left-after
		if n < 40 {
			out = out.put(w.raw, code.bits()<<n|passed&lowBits(n), code.length()+n)
		} else {
			out = out.put(w.raw, code.bits(), code.length()).putLong(w.raw, passed, n)
		}
		left = after
	}
	w.w = out
	if left > 0 {
		w.waiting = append(w.waiting, corrections&lowBits(left)|1<<(left&63))
	}
	return fresh
}

// endRun writes the EOB run, if there is one, and makes room for a block.
func (w *scanWriter) endRun() {
	if w.eobRun > 0 {
		width := uint(bits.Len(uint(w.eobRun)) - 1)
		w.put(w.parts[0].ac[uint8(width<<4)], uint64(w.eobRun)&lowBits(width), width)
		w.eobRun = 0
		for _, group := range w.waiting {
			w.makeRoom()
			w.w = w.w.putLong(w.raw, group, uint(bits.Len64(group)-1))
		}
		w.waiting = w.waiting[:0]
	}
	w.makeRoom()
}
