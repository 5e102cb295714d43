package jpeg

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// token is a symbol of the body before it has a code: from the top, 14 bits of its
// context among those of all sets, 8 of the symbol, and 10 for its extra bits.
type token uint32

const (
	tokenExtraBits = 10
	maxBlockTokens = 66 // two counts and a symbol for each coefficient
)

func newToken(context, symbol uint, extra uint32) token {
	return token(context<<8|symbol)<<tokenExtraBits | token(extra)
}

// setStarts holds the number of each set's first context, and then the total.
var setStarts = func() (starts [2*setKinds + 1]uint) {
	for i := range 2 * setKinds {
		starts[i+1] = starts[i] + uint(shapes[i%setKinds].contexts)
	}
	return starts
}()

// bodyWriter turns blocks into tokens, and at the end makes tables for those and
// writes them.
type bodyWriter struct {
	model
	tokens []token
	tables
}

func (w *bodyWriter) start(kind int) uint { return setStarts[w.group*setKinds+kind] }

// addBlock appends the tokens of a block. It fails only for want of room.
func (w *bodyWriter) addBlock(b *block) bool {
	if cap(w.tokens)-len(w.tokens) < maxBlockTokens {
		return false
	}
	own := w.own
	own.counts[topEdge] = uint8(bits.OnesCount64(b.nonzero & regionMasks[topEdge]))
	own.counts[leftEdge] = uint8(bits.OnesCount64(b.nonzero & regionMasks[leftEdge]))
	own.counts[inner] = uint8(bits.OnesCount64(b.nonzero & regionMasks[inner]))
	edges := 8*uint(own.counts[topEdge]) + uint(own.counts[leftEdge])
	w.tokens = append(w.tokens, newToken(w.start(countSet)+w.countContext(), 2*uint(own.counts[inner])+min(edges, 1), 0))
	if b.nonzero != 0 {
		w.expect(&w.expected)
		lines := w.addInner(b)
		if edges > 0 {
			w.tokens = append(w.tokens, newToken(w.start(edgeCountSet)+w.edgeCountContext(lines), edges, 0))
			w.addEdge(b, topEdge, w.above)
			w.addEdge(b, leftEdge, w.left)
		}
	}
	context, predicted, flip := w.predictDC()
	dc := wrapDC(int32(b.values[0]))
	difference := wrapDC((predicted - dc) ^ flip - flip)
	class, extra, _ := entropy.Class(uint32(difference<<1 ^ difference>>31))
	w.tokens = append(w.tokens, newToken(w.start(dcSet)+context, uint(class), extra))
	own.sums[0], own.sums[16] = own.sums[0]+dc*unit, own.sums[16]+dc*unit
	return true
}

// classify returns the class of a value, and the extra bits of its magnitude.
func classify(v int32) (class uint, extra uint32) {
	magnitude := min(uint32(abs(v)), maxMagnitude)
	class = uint(classOf[magnitude] & 15)
	return class, magnitude - uint32(classBase[class])
}

// addInner adds the inner coefficients, and returns the union of their lines.
func (w *bodyWriter) addInner(b *block) (lines uint16) {
	own, start := w.own, w.start(innerSet)
	var slot, previous uint
	for rest := b.nonzero & regionMasks[inner]; rest != 0; {
		from := &slotInfos[slot&127]
		context := start + innerContext(from, uint(bits.OnesCount64(rest)), w.expected.window(slot), own.beside(from)+previous)
		k := bits.TrailingZeros64(rest) & 63
		run := uint(slotOf[k]) - slot
		if run > 15 {
			w.tokens = append(w.tokens, newToken(context, sixteenZeros, 0))
			slot, previous = slot+16, 0
			continue
		}
		slot += run
		v := int32(b.values[k])
		class, extra := classify(v)
		w.tokens = append(w.tokens, newToken(context, run<<4|class, extra<<1|uint32(v)>>31))
		at := &slotInfos[slot&127]
		own.classes[slot] = uint8(class)
		own.record(at, w.weights, v)
		lines |= at.lines
		slot, previous = slot+1, class
		rest &= rest - 1
	}
	return lines
}

// addEdge adds the coefficients of an edge, at which the block meets other.
func (w *bodyWriter) addEdge(b *block, side uint, other *summary) {
	own, start, first := w.own, w.start(edgeSet), firstSlot[side]
	slot := first
	for rest := b.nonzero & regionMasks[side]; rest != 0; rest &= rest - 1 {
		from := &slotInfos[slot&127]
		predicted := own.predict(other, side, slot-first+1)
		context := start + edgeContext(from, uint(bits.OnesCount64(rest)), w.expected.window(slot), own.beside(from), predicted)
		k := bits.TrailingZeros64(rest) & 63
		run := uint(slotOf[k]) - slot
		slot += run
		v := int32(b.values[k])
		class, extra := classify(v)
		wrongSign := uint(uint32(v^own.predict(other, side, slot-first+1)) >> 31)
		w.tokens = append(w.tokens, newToken(context, run<<5|class<<1|wrongSign, extra))
		own.classes[slot] = uint8(class)
		own.record(&slotInfos[slot&127], w.weights, v)
		slot++
	}
}
