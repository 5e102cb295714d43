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

// copyWidePortable carries out the first n sequences, and may spoil up to Slack
// bytes after them.
func (d *Decoder) copyWidePortable(window []byte, n int, at cursor) {
	b, pos, literals := &d.batch, uint32(at.pos), uint32(at.literals)
	for i := 0; ; i++ {
		i, pos, literals = d.copyShort(window, i, n, pos, literals)
		if i == n {
			return
		}
		run, length := b.runs[i], b.lengths[i]
		copy(window[pos:], d.Literals[literals:][:run])
		copyExactly(window, int(pos+run), int(b.sources[i]), int(length))
		pos, literals = pos+run+length, literals+run
	}
}

// copyShort is the common case of copyWidePortable, in a loop with no calls. It goes
// from sequence i towards n, and stops at a long run or a match that overlaps itself.
//
//go:noinline
func (d *Decoder) copyShort(window []byte, i, n int, pos, literals uint32) (_ int, _, _ uint32) {
	const wide = 32
	type stretch = [wide]byte
	b := &d.batch
	for ; i < n; i++ {
		k := uint(i) % batchSize
		run, length, source := b.runs[k], b.lengths[k], uint32(b.sources[k])
		if run > wide/2 || source+length > pos+run {
			break
		}
		*(*[wide / 2]byte)(window[pos : int(pos)+wide/2]) = [wide / 2]byte(d.Literals[literals%MaxBlock:])
		pos += run
		literals += run
		end := pos + length
		for {
			dst, src := (*stretch)(window[pos:int(pos)+wide]), (*stretch)(window[source:int(source)+wide])
			*(*[wide / 2]byte)(dst[:]) = [wide / 2]byte(src[:])
			*(*[wide / 2]byte)(dst[wide/2:]) = [wide / 2]byte(src[wide/2:])
			pos += wide
			source += wide
			if pos >= end {
				break
			}
		}
		pos = end
	}
	return i, pos, literals
}
