package reference

import "hash/crc32"

// derive returns the content of a file from the base.
func (d *derivation) derive(stored, source Content) (derived Content, err error) {
	if len(d.pieces) == 0 {
		return source, nil
	}
	var taken uint64 // of the stored content
	for _, p := range d.pieces {
		piece := Piece{Size: p.size}
		if p.length > 0 {
			if piece.Bytes, err = ApplyPatch(stored.read(taken, p.length), source, derived.Size, p.size); err != nil {
				return derived, err
			}
			if crc32.ChecksumIEEE(piece.Bytes) != p.crc {
				return derived, broken("I10", "wrong CRC of the patch piece at %d", derived.Size)
			}
		}
		derived.add(piece, p.crc)
		taken += p.length
	}
	return derived, nil
}

type patchCopy struct{ start, from, length uint64 }

// ApplyPatch returns the size bytes of the piece that lies at offset in the new file.
func ApplyPatch(coded []byte, source Content, offset, size uint64) (piece []byte, _ error) {
	type codedCopy struct{ gap, length, place uint64 }
	var copies []codedCopy
	in := cursor{rest: coded}
	for count := in.varint(); count > 0 && !in.failed; count-- {
		copies = append(copies, codedCopy{in.varint(), in.varint(), in.varint()})
	}

	main := patchCopy{start: offset, from: offset}
	latest := main
	for _, c := range copies {
		piece = append(piece, in.take(c.gap)...)
		start := offset + uint64(len(piece))
		predictions := [4]uint64{main.from + start - main.start, main.from + main.length, latest.from + start - latest.start, latest.from + latest.length}
		// A step is within 2^61 of zero, so a sum below zero wraps to more than any source's size.
		from := predictions[c.place%4] + uint64(toSigned(c.place/4))
		if in.failed || c.length < 8 || c.length > size || uint64(len(piece)) > size || from > source.Size || c.length > source.Size-from {
			return nil, broken("I9", "the copy at %d does not fit its piece or its source", start)
		}
		piece = append(piece, source.read(from, c.length)...)
		if latest = (patchCopy{start, from, c.length}); c.length >= 64 {
			main = latest
		}
	}
	if piece = append(piece, in.rest...); in.failed || uint64(len(piece)) != size {
		return nil, broken("I9", "the patch piece at %d is malformed, or does not give %d bytes", offset, size)
	}
	return piece, nil
}
