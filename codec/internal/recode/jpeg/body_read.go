package jpeg

import (
	"errors"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

var errRun = errors.New("a run of zeros passes the end of its part of a JPEG block (rule J8)")

// bodyReader decodes blocks from a body.
type bodyReader struct {
	model
	entropy.Reader
	sets [2][setKinds]entropy.Decoder
}

func (r *bodyReader) readSets(groups int) error {
	for group := range groups {
		for kind, shape := range shapes {
			if err := r.sets[group][kind].Read(&r.Reader, shape.contexts, shape.alphabet); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *bodyReader) symbol(kind int, context uint) int {
	e := r.sets[r.group][kind].Table(int(context)).Decode(entropy.Peek(r.Src, r.Bit))
	r.Bit += e.Length()
	return e.Symbol()
}

// readBlock fills in b. It fails if a run is too long.
func (r *bodyReader) readBlock(b *block) bool {
	own := r.own
	b.nonzero = 0
	if count := r.symbol(countSet, r.countContext()); count > 0 {
		r.expect(&r.expected)
		own.counts[inner] = uint8(count / 2)
		lines, ok := r.readInner(b)
		if ok && count%2 == 1 {
			edges := uint8(r.symbol(edgeCountSet, r.edgeCountContext(lines)))
			own.counts[topEdge], own.counts[leftEdge] = edges/8, edges%8
			ok = r.readEdge(b, topEdge, r.above) && r.readEdge(b, leftEdge, r.left)
		}
		if !ok {
			return false
		}
	}
	context, predicted, flip := r.predictDC()
	word := entropy.Peek(r.Src, r.Bit)
	e := r.sets[r.group][dcSet].Table(int(context)).Decode(word)
	base, width := entropy.ClassRange(e.Symbol())
	r.Bit += e.Length() + width
	folded := int32(base) + int32(top(word<<e.Length(), width))
	difference := folded>>1 ^ -(folded & 1)
	dc := wrapDC(predicted - (difference ^ flip - flip))
	b.values[0] = int16(dc)
	own.sums[0], own.sums[16] = own.sums[0]+dc*unit, own.sums[16]+dc*unit
	return true
}

// readInner reads the inner coefficients, and returns the union of their lines.
func (r *bodyReader) readInner(b *block) (lines uint16, ok bool) {
	own, set := r.own, &r.sets[r.group][innerSet]
	var slot, previous uint
	for remaining := uint(own.counts[inner]); remaining > 0; slot++ {
		from := &slotInfos[slot&127]
		context := innerContext(from, remaining, r.expected.window(slot), own.beside(from)+previous)
		word := entropy.Peek(r.Src, r.Bit)
		e := set.Table(int(context)).Decode(word)
		slot += uint(e.Symbol() >> 4)
		if slot >= innerSlots {
			return 0, false
		}
		class := uint(e.Symbol() & 15)
		previous = class
		if class == 0 {
			r.Bit += e.Length()
			continue
		}
		width := uint(classWidth[class]) + 1
		r.Bit += e.Length() + width
		extra := int32(word << e.Length() >> (-width & 63))
		negative := -(extra & 1)
		v := (int32(classBase[class]) + extra>>1) ^ negative - negative
		at := &slotInfos[slot&127]
		own.classes[slot] = uint8(class)
		own.record(at, r.weights, v)
		b.set(at.zigzag, v)
		lines |= at.lines
		remaining--
	}
	return lines, true
}

// readEdge reads the coefficients of an edge, at which the block meets other.
func (r *bodyReader) readEdge(b *block, side uint, other *summary) bool {
	own, set, first := r.own, &r.sets[r.group][edgeSet], firstSlot[side]
	slot := first
	for remaining := uint(own.counts[side]); remaining > 0; slot++ {
		from := &slotInfos[slot&127]
		predicted := own.predict(other, side, slot-first+1)
		context := edgeContext(from, remaining, r.expected.window(slot), own.beside(from), predicted)
		word := entropy.Peek(r.Src, r.Bit)
		e := set.Table(int(context)).Decode(word)
		slot += uint(e.Symbol() >> 5)
		if slot >= first+edgeSlots {
			return false
		}
		class := uint(e.Symbol() >> 1 & 15)
		width := uint(classWidth[class])
		r.Bit += e.Length() + width
		if class == 0 {
			continue
		}
		negative := own.predict(other, side, slot-first+1)>>31 ^ -int32(e.Symbol()&1)
		v := (int32(classBase[class]) + int32(top(word<<e.Length(), width))) ^ negative - negative
		at := &slotInfos[slot&127]
		own.classes[slot] = uint8(class)
		own.record(at, r.weights, v)
		b.set(at.zigzag, v)
		remaining--
	}
	return true
}

// set stores a nonzero AC coefficient.
func (b *block) set(k uint8, v int32) {
	b.values[k&63] = int16(v)
	b.nonzero |= 1 << (k & 63)
}
