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
	innerSet:     {placeLevels * remainingLevels * innerLevels, 256},
	edgeSet:      {edgeSlots * edgeRemainingLevels * gapLevels * edgeLevels, 32 * edgeSlots},
	dcSet:        {fractionLevels * busyLevels * gapLevels, 48},
}

// scale sorts numbers into levels. It holds the level of each number below 256.
type scale [256]uint8

// newScale returns the scale whose levels from 1 on start at the given numbers.
func newScale(starts ...int) (s scale) {
	for _, start := range starts {
		for n := start; n < len(s); n++ {
			s[n]++
		}
	}
	return s
}

func (s *scale) level(n uint) uint { return uint(s[min(n, 255)]) }

const (
	countLevels         = 20
	edgeSumLevels       = 6
	edgeCountLevels     = 14
	placeLevels         = 6
	remainingLevels     = 9
	innerLevels         = 16
	edgeRemainingLevels = 3
	gapLevels           = 10
	edgeLevels          = 9
	fractionLevels      = 2
	busyLevels          = 7
)

var (
	countScale     = newScale(1, 2, 4, 6, 9, 13, 17, 22, 28, 35, 44, 54, 66, 80, 96, 114, 134, 156, 180)
	edgeSumScale   = newScale(1, 3, 6, 10, 16)
	edgeCountScale = newScale(2, 4, 7, 10, 14, 19, 24, 30, 37, 44, 52, 60, 68)
	placeScale     = newScale(1, 3, 8, 15, 28)
	remainingScale = newScale(2, 3, 4, 6, 8, 11, 16, 23)
	innerScale     = newScale(1, 3, 6, 10, 14, 19, 25, 32, 41, 52, 66, 84, 106, 134, 170)
	gapScale       = newScale(2, 4, 7, 12, 20, 34, 60, 110, 220)
	edgeScale      = newScale(4, 10, 18, 29, 44, 64, 92, 132)
	busyScale      = newScale(1, 2, 4, 7, 13, 24)
)

func innerSlotContext(slot uint8) uint16 {
	return uint16(placeScale[slot]) * remainingLevels * innerLevels
}

func edgeSlotContext(i uint8) uint16 {
	return uint16(i) * edgeRemainingLevels * gapLevels * edgeLevels
}

func (n *neighbours) countContext() uint {
	near := uint(n.above.counts[inner]) + uint(n.left.counts[inner])
	sum := 3*near + uint(n.aboveLeft.counts[inner]) + 2*uint(n.aboveRight.counts[inner])
	edges := n.above.counts[topEdge] + n.above.counts[leftEdge] + n.left.counts[topEdge] + n.left.counts[leftEdge]
	return uint(edgeSumScale[edges])*countLevels + uint(countScale[uint8((sum+1)/2)])
}

// edgeCountContext takes the union of the lines of the block's inner coefficients.
func (n *neighbours) edgeCountContext(lines uint16) uint {
	both := n.own.counts[inner] / 4
	across := 2*n.above.counts[topEdge] + n.left.counts[topEdge] + n.aboveRight.counts[topEdge] + 4*uint8(bits.OnesCount16(lines&255))
	down := 2*n.left.counts[leftEdge] + n.above.counts[leftEdge] + n.aboveRight.counts[leftEdge] + 4*uint8(bits.OnesCount16(lines>>8))
	return uint(edgeCountScale[across+2*both])*edgeCountLevels + uint(edgeCountScale[down+2*both])
}

// expectation holds a weighted sum of the neighbours' classes for each slot.
type expectation [128 + 4]uint8

// expect fills in e, eight slots at a time. No sum passes 8 × 15.
func (n *neighbours) expect(e *expectation) {
	above, left, aboveLeft, aboveRight := &n.above.classes, &n.left.classes, &n.aboveLeft.classes, &n.aboveRight.classes
	for i := 0; i <= slots-8; i += 8 {
		near := binary.LittleEndian.Uint64(above[i:]) + binary.LittleEndian.Uint64(left[i:])
		far := binary.LittleEndian.Uint64(aboveLeft[i:]) + binary.LittleEndian.Uint64(aboveRight[i:])
		binary.LittleEndian.PutUint64(e[i:], 3*near+far)
	}
}

// window returns 8, 5, 3 and 2 times the four elements from slot on, added up.
func (e *expectation) window(slot uint) uint {
	four := uint64(binary.LittleEndian.Uint32(e[slot&127:]))
	lanes := (four | four<<24) & 0x00FF00FF00FF00FF // elements 0, 2, 1, 3
	return uint(lanes * (8<<48 | 3<<32 | 5<<16 | 2) >> 48)
}

// beside returns the sum of the classes of two coefficients that touch a slot.
func (s *summary) beside(at *slotInfo) uint {
	return uint(s.classes[at.besides[0]] + s.classes[at.besides[1]])
}

// innerContext returns the context of a run that starts at a slot. Nearby is the
// classes beside the slot plus that of the slot before.
func innerContext(at *slotInfo, remaining, window, nearby uint) uint {
	return uint(at.context) + uint(remainingScale[uint8(remaining)])*innerLevels + innerScale.level((window+24*nearby+7)/8)
}

func edgeContext(at *slotInfo, remaining, window, nearby uint, predicted int32) uint {
	coarse := (min(remaining, edgeRemainingLevels)-1)*gapLevels + gapLevel(predicted)
	return uint(at.context) + coarse*edgeLevels + edgeScale.level((window+24*nearby+7)/8)
}

func gapLevel(gap int32) uint { return gapScale.level(uint(abs(gap)) / (unit / 4)) }

// predictDC returns the context of the DC difference, the value that it is added
// to, and -1 if it is negated first or else 0.
func (n *neighbours) predictDC() (context uint, dc, flip int32) {
	fromAbove, fromLeft := n.own.predict(n.above, topEdge, 0), n.own.predict(n.left, leftEdge, 0)
	if n.inFirstRow {
		fromAbove = fromLeft
	} else if n.inFirstColumn {
		fromLeft = fromAbove
	}
	mean := (fromAbove + fromLeft) >> 1
	dc = (mean + unit/2) >> unitBits
	fraction := mean - dc*unit
	busy := busyScale[n.own.counts[topEdge]+n.own.counts[leftEdge]+n.own.counts[inner]]
	coarse := min(uint(abs(fraction))/(unit/4), 1)*busyLevels + uint(busy)
	return coarse*gapLevels + gapLevel(fromAbove-fromLeft), dc, fraction >> 31
}

// wrapDC brings a DC value or difference into the 12 bits that it has.
func wrapDC(v int32) int32 { return v << 20 >> 20 }
