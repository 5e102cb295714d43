package jpeg

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// token is a symbol of the body before it has a code: from the top, 14 bits of its
// context among those of all sets, 8 of the symbol, and 10 for its extra bits.
type token uint32

const tokenExtraBits = 10

func newToken(context, symbol uint, extra uint32) token {
	return token(context<<8|symbol)<<tokenExtraBits | token(extra)
}

func (k token) context() uint { return uint(k >> (tokenExtraBits + 8)) }

// maxBlockTokens is two counts, and a symbol for each coefficient.
const maxBlockTokens = 66

// blockTokens is room for the tokens of a block, in which a uint8 is always in range.
type blockTokens [256]token

// magnitudes holds the class and extra bits of each magnitude, as in a token.
var magnitudes = func() (tokens [2 * maxMagnitude]uint16) {
	for i, class := range classes {
		for extra := range uint16(1) << class.width {
			tokens[class.base+extra] = uint16(i)<<tokenExtraBits | extra
		}
	}
	return tokens
}()

// differences holds the same for each DC difference, by its low twelve bits.
var differences = func() (tokens [1 << 12]uint16) {
	for i := range tokens {
		difference := wrapDC(int32(i))
		class, extra, _ := entropy.Class(uint32(difference<<1 ^ difference>>31))
		tokens[i] = uint16(class)<<tokenExtraBits | uint16(extra)
	}
	return tokens
}()

// magnitudeOf returns the class of a value, and the extra bits of its magnitude.
func magnitudeOf(v int32) (class uint, extra uint32) {
	m := magnitudes[abs(v)&(2*maxMagnitude-1)]
	return uint(m >> tokenExtraBits), uint32(m & (1<<tokenExtraBits - 1))
}

// bodyWriter turns blocks into tokens.
type bodyWriter struct {
	model
	tokens []token // never grows beyond its capacity
}

// addRow appends the tokens of a row of blocks. It fails for want of room.
func (w *bodyWriter) addRow(p *plane, blocks []block) bool {
	room := w.tokens[len(w.tokens):cap(w.tokens)]
	for x := range blocks {
		if len(room) < len(blockTokens{}) {
			return false
		}
		room = room[w.addBlock((*blockTokens)(room), &blocks[x], p.neighbours(x), x == 0):]
	}
	w.tokens = w.tokens[:cap(w.tokens)-len(room)]
	return true
}

// addBlockPortable puts the tokens of a block in out, and returns how many they are.
func (w *bodyWriter) addBlockPortable(out *blockTokens, b *block, n neighbours, inFirstColumn bool) uint8 {
	own, used := n.own(), uint8(1)
	own.empty()
	out[0] = newToken(w.starts[countSet]+n.countContext(), 0, 0)
	if b.nonzero != 0 {
		for region := range regions {
			own.counts[region] = uint8(bits.OnesCount64(b.nonzero & regionMasks[region]))
		}
		w.expect(n)
		used = w.addInner(out, used, b, own)
		out[0] |= newToken(0, 2*uint(own.counts[inner]), 0)
		if edges := 8*uint(own.counts[topEdge]) + uint(own.counts[leftEdge]); edges > 0 {
			out[0] |= newToken(0, 1, 0)
			out[used] = newToken(w.starts[edgeCountSet]+n.edgeCountContext(), edges, 0)
			used = w.addEdge(out, used+1, b, own, n.above(), topEdge)
			used = w.addEdge(out, used, b, own, n.left(), leftEdge)
		}
	}
	context, predicted, flip := w.predictDC(n, inFirstColumn)
	dc := wrapDC(int32(b.values[0]))
	difference := (predicted - dc) ^ flip - flip
	out[used] = newToken(context, 0, 0) | token(differences[uint(difference)%uint(len(differences))])
	own.record(&w.slots[dcSlot], dc)
	return used + 1
}

// addInner puts the tokens of the inner coefficients after the first used of out.
func (w *bodyWriter) addInner(out *blockTokens, used uint8, b *block, own *summary) uint8 {
	var slot, previous uint
	remaining := uint(own.counts[inner])
	for rest := b.nonzero & regionMasks[inner]; rest != 0; used++ {
		from := &w.slots[slot&slotMask]
		context := innerContext(from, remaining, w.window(slot), previous)
		k := bits.TrailingZeros64(rest) & 63
		run := uint(slotOf[k]) - slot
		if run > 15 {
			out[used] = newToken(context, sixteenZeros, 0)
			slot, previous = slot+16, 0
			continue
		}
		slot += run
		v := int32(b.values[k])
		class, extra := magnitudeOf(v)
		out[used] = newToken(context, run<<4|class, extra<<1|uint32(v)>>31)
		at := &w.slots[slot&slotMask]
		own.classes[slot&slotMask] = uint8(class)
		own.lines |= at.lines
		own.record(at, v)
		slot, previous = slot+1, class
		rest &= rest - 1
		remaining--
	}
	return used
}

// addEdge is addInner for an edge, at which the block meets other.
func (w *bodyWriter) addEdge(out *blockTokens, used uint8, b *block, own, other *summary, side uint) uint8 {
	slot, remaining, previous := firstSlot[side], uint(own.counts[side]), uint(0)
	for rest := b.nonzero & regionMasks[side]; rest != 0; rest &= rest - 1 {
		from := &w.slots[slot&slotMask]
		context := edgeContext(from, remaining, w.window(slot), previous) + edgeContextsPerGap*gapLevel(own.predict(other, uint(from.line)))
		k := bits.TrailingZeros64(rest) & 63
		run := uint(slotOf[k]) - slot
		slot += run
		v := int32(b.values[k])
		class, extra := magnitudeOf(v)
		at := &w.slots[slot&slotMask]
		wrongSign := uint(uint32(v^own.predict(other, uint(at.line))) >> 31)
		out[used] = newToken(context, run<<5|class<<1|wrongSign, extra)
		own.classes[slot&slotMask] = uint8(class)
		own.record(at, v)
		slot, previous = slot+1, class
		used++
		remaining--
	}
	return used
}
