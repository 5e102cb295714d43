package seq

import "encoding/binary"

// expandPortable fills the batch with n sequences. It reports false if a symbol
// has no class, and then the cursor means nothing, or if a match starts before
// the window. No sum overflows: a batch adds less than 2^27 to a position.
func (d *Decoder) expandPortable(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	var offsets [History + batchSize]uint32
	b, symbols := &d.batch, d.Offsets[first:first+n]
	copy(offsets[:], b.history[group-History:])
	at.bit = b.extract((*[batchSize]uint32)(offsets[History:]), d.Tokens[first:first+n],
		symbols, extra, uint(at.bit), &offsetCodes[min(lowBits, 1)])

	pos, literals, faults := uint32(at.pos), uint32(at.literals), uint32(0)
	for i, symbol := range symbols {
		i &= batchSize - 1
		offset, run, length := offsets[i+int(places[symbol])], b.runs[i], b.lengths[i]
		offsets[History+i] = offset
		literals += run
		pos += run
		faults |= (pos - offset) | (offset - 1) | (length - 1)
		b.sources[i] = int32(pos - offset)
		pos += length
	}
	copy(b.history[group-History:], offsets[n:])
	return cursor{at.bit, int(pos), int(literals)}, int32(faults) >= 0
}

// extract reads the runs, lengths and new offsets, and returns where their bits end.
func (b *batch) extract(offsets *[batchSize]uint32, tokens, symbols, extra []byte, bit uint, codes *[256]offsetCode) int {
	_, _, _ = b.runs[0], offsets[0], codes[0] // one check for nil, instead of one for each sequence
	_, tokens = offsets[:len(symbols)], tokens[:len(symbols)]
	for i, symbol := range symbols {
		field := binary.LittleEndian.Uint64(extra[bit/8:bit/8+8]) >> (bit % 8)
		t := &tokenCodes[tokens[i]]
		b.runs[i] = uint32(t.run) + uint32(field)&t.runMask
		b.lengths[i] = uint32(t.length) + uint32(field>>(t.runWidth&63))&t.lengthMask
		o := &codes[symbol]
		offsets[i] = o.base + uint32(field>>(t.width&63))&o.mask*o.step
		bit += uint(t.width) + uint(o.width)
	}
	return int(bit)
}

// tokenCode and offsetCode spell out each symbol for extract. One that has no
// class gives a length or an offset of zero.
type tokenCode struct {
	runMask, lengthMask uint32
	run, length         uint16
	runWidth, width     uint8
}

type offsetCode struct{ base, mask, step, width uint32 }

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
	offsetCodes = [2][256]offsetCode{spellOffsets(0), spellOffsets(AlignedBits)}
)

func spellTokens() (codes [256]tokenCode) {
	for token := range RunClasses * LengthClasses {
		r, m := runClasses[token/LengthClasses], lengthClasses[token%LengthClasses]
		codes[token] = tokenCode{
			run: uint16(r.base()), runMask: 1<<r.width() - 1, runWidth: uint8(r.width()),
			length: uint16(m.base()), lengthMask: 1<<m.width() - 1, width: uint8(r.width() + m.width()),
		}
	}
	return codes
}

func spellOffsets(lowBits uint) (codes [256]offsetCode) {
	low := uint32(1)<<lowBits - 1
	for n := range uint32(offsetClasses) << lowBits {
		width := n >> lowBits
		codes[History+n] = offsetCode{base: 1<<width<<lowBits + n&low - low, mask: 1<<width - 1, step: low + 1, width: width}
	}
	return codes
}
