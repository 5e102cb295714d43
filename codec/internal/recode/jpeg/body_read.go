package jpeg

import (
	"errors"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

var errRun = errors.New("a run of zeros passes the end of its region of a JPEG block (rule J8)")

// bodyReader decodes blocks from a body.
type bodyReader struct {
	model
	entropy.Reader
	tail blockBits // the body's last bytes, and then zeros

	lookup
}

// readRow fills in a row of blocks. It fails if a run is too long. Bits beyond the
// end of the body read as zeros.
func (r *bodyReader) readRow(p *plane, blocks []block) bool {
	for x := range blocks {
		in, rest := &r.tail, r.Src[min(r.Bit/8, uint(len(r.Src))):]
		if len(rest) >= len(in) {
			in = (*blockBits)(rest)
		} else {
			clear(in[copy(in[:], rest):])
		}
		bit, ok := r.readBlock(in, r.Bit%8, &blocks[x], p.neighbours(x), x == 0)
		if r.Bit = r.Bit&^7 + bit; !ok {
			return false
		}
	}
	return true
}

// readBlockPortable reads a block from the given bit of in on, and returns the next bit.
func (r *bodyReader) readBlockPortable(in *blockBits, bit uint, b *block, n neighbours, inFirstColumn bool) (next uint, ok bool) {
	own := n.own()
	own.empty()
	b.nonzero = 0
	count := r.decode(r.starts[countSet]+n.countContext(), in.peek(bit))
	bit += count.Length()
	if count.Symbol() > 0 {
		r.expect(n)
		own.counts[inner] = uint8(count.Symbol() / 2)
		if bit, ok = r.readInner(in, bit, b, own); !ok {
			return bit, false
		}
	}
	if count.Symbol()%2 == 1 {
		edges := r.decode(r.starts[edgeCountSet]+n.edgeCountContext(), in.peek(bit))
		own.counts[topEdge], own.counts[leftEdge] = uint8(edges.Symbol())/8, uint8(edges.Symbol())%8
		if bit, ok = r.readEdge(in, bit+edges.Length(), b, own, n.above(), topEdge); !ok {
			return bit, false
		}
		if bit, ok = r.readEdge(in, bit, b, own, n.left(), leftEdge); !ok {
			return bit, false
		}
	}
	context, predicted, flip := r.predictDC(n, inFirstColumn)
	word := in.peek(bit)
	e := r.decode(context, word)
	class := dcClasses[e.Symbol()]
	width := uint(class.width)
	folded := int32(class.base) + int32(top(word<<e.Length(), width))
	difference := folded>>1 ^ -(folded & 1)
	dc := wrapDC(predicted - (difference ^ flip - flip))
	b.values[0] = int16(dc)
	own.record(&r.slots[dcSlot], dc)
	return bit + e.Length() + width, true
}

func (r *bodyReader) readInner(in *blockBits, bit uint, b *block, own *summary) (next uint, ok bool) {
	var slot, previous uint
	for remaining := uint(own.counts[inner]); remaining > 0; slot++ {
		from := &r.slots[slot&slotMask]
		word := in.peek(bit)
		context := innerContext(from, remaining, r.window(slot), previous)
		e := r.decode(context, word)
		bit += e.Length()
		if slot += uint(e.Symbol() >> 4); slot >= innerSlots {
			return bit, false
		}
		if previous = uint(e.Symbol() & 15); previous == 0 {
			continue
		}
		class := classes[previous]
		width := uint(class.width) + 1
		bit += width
		extra := int32(word << e.Length() >> (-width & 63))
		negative := -(extra & 1)
		v := (int32(class.base) + extra>>1) ^ negative - negative
		at := &r.slots[slot]
		own.classes[slot] = uint8(previous)
		own.lines |= at.lines
		own.record(at, v)
		b.set(at.zigzag, v)
		remaining--
	}
	return bit, true
}

// readEdge reads the coefficients of an edge, at which the block meets other.
func (r *bodyReader) readEdge(in *blockBits, bit uint, b *block, own, other *summary, side uint) (next uint, ok bool) {
	slot := firstSlot[side]
	end, previous := slot+edgeSlots, uint(0)
	for remaining := uint(own.counts[side]); remaining > 0; slot++ {
		from := &r.slots[slot&slotMask]
		word := in.peek(bit)
		context := edgeContext(from, remaining, r.window(slot), previous) + edgeContextsPerGap*gapLevel(own.predict(other, uint(from.line)))
		e := r.decode(context, word)
		bit += e.Length()
		if slot += uint(e.Symbol() >> 5); slot >= end {
			return bit, false
		}
		if previous = uint(e.Symbol() >> 1 & 15); previous == 0 {
			continue
		}
		class, at := classes[previous], &r.slots[slot&slotMask]
		bit += uint(class.width)
		negative := own.predict(other, uint(at.line))>>31 ^ -int32(e.Symbol()&1)
		v := (int32(class.base) + int32(top(word<<e.Length(), uint(class.width)))) ^ negative - negative
		own.classes[slot&slotMask] = uint8(previous)
		own.record(at, v)
		b.set(at.zigzag, v)
		remaining--
	}
	return bit, true
}
