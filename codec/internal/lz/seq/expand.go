package seq

import "encoding/binary"

// expandPortable fills the batch with n sequences. It reports false if a symbol
// has no class, and then the cursor means nothing, or if a match starts before
// the window. No sum overflows: a batch adds less than 2^27 to a position.
func (d *Decoder) expandPortable(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	history := d.batch.history[group-History:]
	copy(d.offsets[:], history)
	copy(d.symbols[:], d.Offsets[first:first+n])
	t := codeTables()
	at.bit = d.extract(d.Tokens[first:first+n], extra, uint(at.bit), &t.tokens, &t.offsets[min(lowBits, 1)])
	pos, literals, faults := d.locate(n, uint32(at.pos))
	copy(history, d.offsets[n:])
	return cursor{at.bit, int(pos), at.literals + int(literals)}, int32(faults) >= 0
}

// expansion is the working memory of expandPortable. With the batch's offset symbols
// copied here, one register reaches all of it.
type expansion struct {
	offsets [History + batchSize]uint32 // the history, and then the batch's
	symbols [batchSize]uint8
}

// extract reads the runs, lengths and new offsets, and returns where their bits end.
//
//go:noinline
func (d *Decoder) extract(tokens, extra []byte, bit uint, t *tokenCodeTable, codes *offsetCodeTable) int {
	b := &d.batch
	_, _, _ = b.runs[:len(tokens)], t.run[0], codes.base[0] // one check, instead of one for each sequence
	for i, token := range tokens {
		at := uint(uint32(bit / 8))
		field := binary.LittleEndian.Uint64(extra[at:at+8]) >> (bit % 8)
		b.runs[i] = t.run[token] + uint32(field)&t.runMask[token]
		b.lengths[i] = t.length[token] + uint32(field>>(t.runWidth[token]&63))&t.lengthMask[token]
		width, symbol := t.width[token], d.symbols[i]
		d.offsets[History+i] = codes.base[symbol] + uint32(field>>(width&63))&codes.mask[symbol]*codes.step
		bit += uint(width + codes.width[symbol])
	}
	return int(bit)
}

// locate fills in the repeated offsets and the sources. It returns where the batch
// ends and how many literals it takes. A fault sets the top bit of faults.
//
//go:noinline
func (d *Decoder) locate(n int, pos uint32) (_, literals, faults uint32) {
	b := &d.batch
	for i, symbol := range d.symbols[:n] {
		offset := d.offsets[i+int(places[symbol])]
		d.offsets[History+i] = offset
		literals += b.runs[i]
		pos += b.runs[i]
		b.sources[i] = int32(pos - offset)
		faults |= (pos - offset) | (b.lengths[i] - 1)
		pos += b.lengths[i]
	}
	return pos, literals, faults
}
