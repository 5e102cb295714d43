package seq

// span is the first n sequences of the batch, which lead from one cursor to the other
// and are known to stay inside the window and the literals.
type span struct {
	n        int
	from, to cursor
}

// copyBatch carries out a span, which may be empty.
func (d *Decoder) copyBatch(window []byte, s span) {
	b, n, to := &d.batch, s.n, s.to
	// Wide copies overshoot, so those near the window's end are left to copyExactly.
	wide := n
	for ; wide > 0 && to.pos+Slack > len(window); wide-- {
		to.literals -= int(b.runs[wide-1])
		to.pos -= int(b.runs[wide-1] + b.lengths[wide-1])
	}
	if wide > 0 {
		d.copyWide(window, span{wide, s.from, to})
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

// copyWidePortable carries out the first n sequences, and may spoil up to Slack
// bytes after them.
func (d *Decoder) copyWidePortable(window []byte, n int, at cursor) {
	b, pos, literals := &d.batch, at.pos, at.literals
	for i := 0; ; i++ {
		i, pos, literals = d.copyShort(window, i, n, pos, literals)
		if i == n {
			return
		}
		run, length := int(b.runs[i]), int(b.lengths[i])
		copy(window[pos:], d.Literals[literals:][:run])
		copyExactly(window, pos+run, int(b.sources[i]), length)
		pos, literals = pos+run+length, literals+run
	}
}

// copyShort is the common case of copyWidePortable, in a loop with no calls. It goes
// from sequence i towards n, and stops at a long run or a match that overlaps itself.
//
//go:noinline
func (d *Decoder) copyShort(window []byte, i, n, pos, literals int) (_, _, _ int) {
	const wide = 16 // the most that the compiler moves without a call
	type word = [wide]byte
	b := &d.batch
	for runs := b.runs[:n]; uint(i) < uint(len(runs)); i++ {
		run, length, source := int(runs[i]), int(b.lengths[i]), int(uint32(b.sources[i]))
		if run > wide || source+length > pos+run {
			break
		}
		to := int(uint32(pos))
		dst, src := (*[3 * wide]byte)(window[to:to+3*wide]), (*[2 * wide]byte)(window[source:source+2*wide])
		*(*word)(dst[:]) = word(d.Literals[literals&(MaxBlock-1):])
		match := (*[2 * wide]byte)(dst[run:])
		*(*word)(match[:]) = word(src[:])
		*(*word)(match[wide:]) = word(src[wide:])
		pos += run
		literals += run
		for done := 2 * wide; done < length; done += 2 * wide {
			match, src = (*[2 * wide]byte)(window[pos+done:pos+done+2*wide]), (*[2 * wide]byte)(window[source+done:source+done+2*wide])
			*(*word)(match[:]) = word(src[:])
			*(*word)(match[wide:]) = word(src[wide:])
		}
		pos += length
	}
	return i, pos, literals
}
