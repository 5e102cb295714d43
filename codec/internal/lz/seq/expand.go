package seq

import (
	"encoding/binary"
	"math"
)

// expandPortable fills the batch with n sequences. It reports false if a symbol
// has no class, and then the cursor means nothing, or if a match starts before
// the window. No sum overflows: a batch adds less than 2^27 to a position.
func (d *Decoder) expandPortable(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	history := d.batch.history[group-History:]
	copy(d.offsets[:], history)
	copy(d.symbols[:], d.Offsets[first:first+n])
	at.bit = d.extract(d.Tokens[first:first+n], extra, uint(at.bit), &offsetCodes[min(lowBits, 1)])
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
func (d *Decoder) extract(tokens, extra []byte, bit uint, codes *offsetCodeTable) int {
	b, t := &d.batch, &tokenCodes
	_, _ = b.runs[:len(tokens)], codes.base[0] // one check, instead of one for each sequence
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

// tokenCodeTable spells out each token. One that has no class gives a length of zero.
type tokenCodeTable struct {
	run, runMask, runWidth, length, lengthMask, width [256]uint32
}

// offsetCodeTable spells out each offset symbol. One that has no class gives an offset
// beyond any position.
type offsetCodeTable struct {
	base, mask, width [256]uint32
	step              uint32
}

// places says where each symbol finds its offset, among the history, oldest
// first, and then the new offset.
var places = func() (p [256]uint8) {
	for symbol := range p {
		if p[symbol] = History; symbol < History {
			p[symbol] = uint8(History - 1 - symbol)
		}
	}
	return p
}()

var (
	tokenCodes  = spellTokens()
	offsetCodes = [2]offsetCodeTable{spellOffsets(0), spellOffsets(AlignedBits)}
)

func spellTokens() (t tokenCodeTable) {
	for token := range RunClasses * LengthClasses {
		r, m := runClasses[token/LengthClasses], lengthClasses[token%LengthClasses]
		t.run[token], t.runMask[token], t.runWidth[token] = r.base(), 1<<r.width()-1, uint32(r.width())
		t.length[token], t.lengthMask[token], t.width[token] = m.base(), 1<<m.width()-1, uint32(r.width()+m.width())
	}
	return t
}

func spellOffsets(lowBits uint) (t offsetCodeTable) {
	low := uint32(1)<<lowBits - 1
	t.step = low + 1
	for symbol := range t.base {
		t.base[symbol] = math.MaxInt32
	}
	for n := range uint32(offsetClasses) << lowBits {
		symbol, width := History+n, n>>lowBits
		t.base[symbol], t.mask[symbol], t.width[symbol] = 1<<width<<lowBits+n&low-low, 1<<width-1, width
	}
	return t
}
