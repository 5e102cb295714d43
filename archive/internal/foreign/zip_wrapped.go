package foreign

// Some writers, macOS's among them, pass 4 GiB without zip64. Their offsets and
// sizes are right only modulo 2^32.
const wrap = 1 << 32

// unwrapBase returns where a zip starts whose directory lies further on than its
// end record says, and whether that is because offsets have wrapped.
func (z *zipFile) unwrapBase(d directory) (base int64, wrapped bool) {
	if d.zip64 || d.base < wrap || !z.hasLocalHeader(d.base%wrap) {
		return d.base, false
	}
	return d.base % wrap, true
}

func (z *zipFile) hasLocalHeader(offset int64) bool {
	header, _ := recordAt(z.src, offset, localMagic, localSize) // a failure comes again when it is read
	return header != nil
}

// unwrap restores the offsets and packed sizes of members that are in the order
// of the directory, which starts at end.
func (z *zipFile) unwrap(members []*member, end int64) {
	place := func(probe bool) (next int64) {
		for _, m := range members {
			m.offset %= wrap
			if m.offset < next {
				m.offset += (next - m.offset + wrap - 1) / wrap * wrap
			}
			for probe && m.offset+wrap < end && !z.hasLocalHeader(m.offset) {
				m.offset += wrap
			}
			next = min(m.offset+m.Packed, end)
		}
		return next
	}
	// If the members don't reach the directory, one of them passes 4 GiB by itself.
	if end-place(false) >= wrap {
		place(true)
	}
	for i, m := range members {
		next := end
		if i+1 < len(members) {
			next = members[i+1].offset
		}
		if missing := (next - m.offset - m.Packed) / wrap * wrap; missing > 0 && m.zip.narrow {
			m.Packed += missing
		}
		// No method grows data by a hundredth.
		for m.zip.narrow && m.Packed >= wrap && m.Size < m.Packed-m.Packed/100 {
			m.grow()
		}
	}
}

// mayBeLarger reports whether m's data could hold 4 GiB more than its size says.
func (m *member) mayBeLarger() bool {
	const deflateRatio = 1032 // at most
	return m.zip.narrow && m.zip.method == methodDeflate && m.Packed > (m.zip.size+wrap)/deflateRatio
}

func (m *member) grow() {
	m.zip.size += wrap
	m.Size += wrap
}
