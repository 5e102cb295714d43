package seq

// copyBatch carries out the first n sequences of the batch, which lead from one
// cursor to the other and are known to stay inside the window and the literals.
func (d *Decoder) copyBatch(window []byte, n int, from, to cursor) {
	b := &d.batch
	// Wide copies overshoot, so those near the window's end are left to copyExactly.
	wide := n
	for ; wide > 0 && to.pos+Slack > len(window); wide-- {
		to.literals -= int(b.runs[wide-1])
		to.pos -= int(b.runs[wide-1] + b.lengths[wide-1])
	}
	if wide > 0 {
		d.copyWide(window, wide, from, to)
	}
	for i := wide; i < n; i++ {
		run, length := int(b.runs[i]), int(b.lengths[i])
		copy(window[to.pos:], d.Literals[to.literals:][:run])
		copyExactly(window, to.pos+run, int(b.sources[i]), length)
		to.literals += run
		to.pos += run + length
	}
}

// copyExactly copies a match that may overlap itself, doubling as it goes.
func copyExactly(window []byte, pos, source, length int) {
	for end := pos + length; pos < end; {
		pos += copy(window[pos:end], window[source:pos])
	}
}

func (d *Decoder) copyWidePortable(window []byte, n int, at cursor) {
	type word = [16]byte
	b, pos, literals := &d.batch, at.pos, at.literals
	for i, run := range b.runs[:n] {
		if run <= 16 {
			*(*word)(window[pos : pos+16]) = word(d.Literals[literals : literals+16])
		} else {
			copy(window[pos:], d.Literals[literals:][:run])
		}
		pos += int(run)
		literals += int(run)
		length, source := int(b.lengths[i]), int(b.sources[i])
		if length <= 48 && length <= pos-source {
			dst, src := (*[48]byte)(window[pos:pos+48]), (*[48]byte)(window[source:source+48])
			*(*word)(dst[:]) = word(src[:])
			*(*word)(dst[16:]) = word(src[16:])
			*(*word)(dst[32:]) = word(src[32:])
		} else {
			copyExactly(window, pos, source, length)
		}
		pos += length
	}
}
