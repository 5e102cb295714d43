package jpeg

import (
	"encoding/binary"
	"math/bits"
)

// The kinds of symbol in a body. Each has a set of tables for the first component,
// and one for the others.
const (
	countSet = iota
	edgeCountSet
	innerSet
	edgeSet
	dcSet
	setKinds
)

type setShape struct{ contexts, alphabet int }

var shapes = [setKinds]setShape{
	countSet:     {edgeSumLevels * countLevels, 2 * (innerSlots + 1)},
	edgeCountSet: {edgeCountLevels * edgeCountLevels, 64},
	innerSet:     {innerLevels * remainingLevels * innerSlots, 256},
	edgeSet:      {gapLevels * edgeContextsPerGap, 32 * edgeSlots},
	dcSet:        {fractionLevels * busyLevels * gapLevels, len(dcClasses)},
}

// setStarts holds the number of each set's first context among those of all sets,
// and then the total, which is less than contextSpace.
var setStarts = func() (starts [2*setKinds + 1]uint) {
	for i := range 2 * setKinds {
		starts[i+1] = starts[i] + uint(shapes[i%setKinds].contexts)
	}
	return starts
}()

const contextSpace = 1 << 14

// scale holds the level of each number, times that level's weight in a context.
type scale [512]uint16

// newScale returns the scale whose levels from 1 on start at the given numbers.
func newScale(weight uint16, starts ...int) (s scale) {
	for _, start := range starts {
		for n := start; n < len(s); n++ {
			s[n] += weight
		}
	}
	return s
}

// of looks up a number that is known to be in range.
func (s *scale) of(n uint) uint { return uint(s[n%uint(len(s))]) }

const (
	countLevels         = 20
	edgeSumLevels       = 6
	edgeCountLevels     = 14
	remainingLevels     = 7
	innerLevels         = 8
	edgeRemainingLevels = 3
	gapLevels           = 13
	edgeLevels          = 6
	fractionLevels      = 2
	busyLevels          = 7

	edgeContextsPerGap = edgeLevels * edgeRemainingLevels * edgeSlots
)

var (
	edgeSumScale = newScale(countLevels, 1, 3, 6, 10, 16)
	countScale   = newScale(1, 1, 3, 7, 11, 17, 25, 33, 43, 55, 69, 87, 107, 131, 159, 191, 227, 267, 311, 359)

	edgeCountScale = newScale(1, 2, 4, 7, 10, 14, 19, 24, 30, 37, 44, 52, 60, 68)

	remainingScale = newScale(innerSlots, 2, 3, 5, 8, 13, 21)
	innerScale     = newScale(remainingLevels*innerSlots, 4, 12, 24, 41, 64, 98, 150)

	edgeRemainingScale = newScale(edgeSlots, 2, 3)
	edgeScale          = newScale(edgeSlots*edgeRemainingLevels, 5, 14, 30, 56, 100)

	busyScale = newScale(gapLevels, 1, 2, 4, 7, 13, 24)
	gapScale  = newScale(1, 2, 4, 7, 12, 20, 32, 50, 76, 116, 180, 280, 440)
)

// gapLevel limits the gap without a branch, which would be hard to predict.
func gapLevel(gap int32) uint {
	excess := abs(gap)>>(unitBits-2) - 511
	return gapScale.of(uint(511 + excess&(excess>>31)))
}

func (n neighbours) countContext() uint {
	above, left := &n.above().counts, &n.left().counts
	sum := 3*uint(above[inner]+left[inner]) + uint(n.aboveLeft().counts[inner]+2*n.aboveRight().counts[inner])
	return edgeSumScale.of(uint(above[topEdge]+above[leftEdge]+left[topEdge]+left[leftEdge])) + countScale.of(sum)
}

func (n neighbours) edgeCountContext() uint {
	own, above, left, aboveRight := n.own(), &n.above().counts, &n.left().counts, &n.aboveRight().counts
	both := own.counts[inner] / 4 * 2
	across := 2*above[topEdge] + left[topEdge] + aboveRight[topEdge] + 4*ones[uint8(own.lines)] + both
	down := 2*left[leftEdge] + above[leftEdge] + aboveRight[leftEdge] + 4*ones[own.lines>>8] + both
	return edgeCountScale.of(uint(across))*edgeCountLevels + edgeCountScale.of(uint(down))
}

// ones holds how many bits of each byte are set.
var ones = func() (counts [256]uint8) {
	for b := range counts {
		counts[b] = uint8(bits.OnesCount(uint(b)))
	}
	return counts
}()

// expect fills in m.expected, eight slots at a time. No sum passes 8 × 15.
func (m *model) expect(n neighbours) {
	above, left, aboveLeft, aboveRight := &n.above().classes, &n.left().classes, &n.aboveLeft().classes, &n.aboveRight().classes
	for i := 0; i <= slots-8; i += 8 {
		near := binary.LittleEndian.Uint64(above[i:]) + binary.LittleEndian.Uint64(left[i:])
		far := binary.LittleEndian.Uint64(aboveLeft[i:]) + binary.LittleEndian.Uint64(aboveRight[i:])
		binary.LittleEndian.PutUint64(m.expected[i:], 3*near+far)
	}
}

// window returns 8, 5, 3 and 2 times the expected classes from slot on, added up.
func (m *model) window(slot uint) uint {
	four := uint64(binary.LittleEndian.Uint32(m.expected[slot&slotMask:]))
	lanes := (four | four<<24) & 0x00FF00FF00FF00FF // slots 0, 2, 1 and 3
	return uint(lanes * (8<<48 | 3<<32 | 5<<16 | 2) >> 48)
}

// innerContext returns the context of a run that starts at a slot. Previous is the
// class in the slot before.
func innerContext(at *slotInfo, remaining, window, previous uint) uint {
	return uint(at.context) + remainingScale.of(remaining) + innerScale.of(window/8+6*previous)
}

// edgeContext is innerContext for an edge, less the level of the prediction.
func edgeContext(at *slotInfo, remaining, window, previous uint) uint {
	return uint(at.context) + edgeRemainingScale.of(remaining) + edgeScale.of(window/8+4*previous)
}

// predictDC returns the context of the DC difference, the value that it is taken
// from, and -1 if it is negated first or else 0.
func (m *model) predictDC(n neighbours, inFirstColumn bool) (context uint, dc, flip int32) {
	own := n.own()
	fromAbove, fromLeft := own.predict(n.above(), 0), own.predict(n.left(), firstRowSum)
	if m.inFirstRow {
		fromAbove = fromLeft
	} else if inFirstColumn {
		fromLeft = fromAbove
	}
	mean := (fromAbove + fromLeft) >> 1
	dc = (mean + unit/2) >> unitBits
	fraction := mean - dc*unit
	far := uint(abs(fraction)+unit/4) / (unit / 2) // 1 from a quarter step on
	busy := busyScale.of(uint(own.counts[topEdge] + own.counts[leftEdge] + own.counts[inner]))
	return m.starts[dcSet] + far*(busyLevels*gapLevels) + busy + gapLevel(fromAbove-fromLeft), dc, fraction >> 31
}

// wrapDC brings a DC value or difference into the 12 bits that it has.
func wrapDC(v int32) int32 { return v << 20 >> 20 }
