package jpeg

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// The AC coefficients of a block fall in three regions. The first two are also
// the sides on which a block meets those that are coded before it.
const (
	topEdge  = iota // the first row
	leftEdge        // the first column
	inner           // the other 7×7
	regions
)

// A slot numbers a coefficient within its region, in zigzag order. The regions lie
// apart, so that a window of four slots never reaches from one into the next.
const (
	innerSlots = 49
	edgeSlots  = 7
	topSlot    = 52
	leftSlot   = 62
	slots      = 72
	dcSlot     = slots - 1 // never has a class

	// Arrays that the inner loops index by slot have this length, and indexes are
	// masked, which spares the checks of bounds.
	slotSpace = 128
	slotMask  = slotSpace - 1
)

var firstSlot = [regions]uint{topEdge: topSlot, leftEdge: leftSlot}

// zigzagAt holds the place of each coefficient in zigzag order, by row and column.
var zigzagAt = func() (at [8][8]uint8) {
	var k uint8
	for diagonal := range 15 {
		for i := max(diagonal-7, 0); i <= min(diagonal, 7); i++ {
			if diagonal%2 == 0 {
				at[diagonal-i][i] = k
			} else {
				at[i][diagonal-i] = k
			}
			k++
		}
	}
	return at
}()

// regionMasks holds the coefficients of each region, as bits in zigzag order.
var regionMasks = func() (masks [regions]uint64) {
	for i := 1; i < 8; i++ {
		masks[topEdge] |= 1 << zigzagAt[0][i]
		masks[leftEdge] |= 1 << zigzagAt[i][0]
	}
	masks[inner] = ^(1 | masks[topEdge] | masks[leftEdge])
	return masks
}()

// slotOf holds the slot of each coefficient, in zigzag order.
var slotOf = func() (of [64]uint8) {
	of[0] = dcSlot
	for region, mask := range regionMasks {
		for slot := firstSlot[region]; mask != 0; mask &= mask - 1 {
			of[bits.TrailingZeros64(mask)] = uint8(slot)
			slot++
		}
	}
	return of
}()

func slotAt(row, column int) uint8 { return slotOf[zigzagAt[row][column]] }

// maxMagnitude is the largest AC magnitude that has a class. JPEG allows 1023.
const maxMagnitude = 1024

// magnitudeClass is a range of magnitudes: its base plus so many extra bits.
type magnitudeClass struct{ base, width uint16 }

var classes = [16]magnitudeClass{
	{0, 0}, {1, 0}, {2, 0}, {3, 0}, {4, 0}, {5, 1}, {7, 1}, {9, 2},
	{13, 2}, {17, 3}, {25, 3}, {33, 5}, {65, 6}, {129, 7}, {257, 8}, {513, 9},
}

// dcClasses are those of the dense method, as far as twelve bits take them.
var dcClasses = func() (all [48]magnitudeClass) {
	for i := range all {
		base, width := entropy.ClassRange(i)
		all[i] = magnitudeClass{uint16(base), uint16(width)}
	}
	return all
}()
