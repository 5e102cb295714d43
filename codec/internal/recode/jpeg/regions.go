package jpeg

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
)

var firstSlot = [regions]uint{topEdge: topSlot, leftEdge: leftSlot}

// slotInfo says where a slot lies in the block.
type slotInfo struct {
	zigzag      uint8
	row, column uint8
	besides     [2]uint8 // the slots of two coefficients that touch it and are coded earlier
	sums        [2]uint8 // for each side, the element of summary.sums that it adds to
	lines       uint16   // a bit for its column, and 8 higher one for its row
	context     uint16   // its share of the context of a run that starts here
}

var (
	slotInfos   [128]slotInfo
	slotOf      [64]uint8   // by zigzag order
	zigzagAt    [8][8]uint8 // by row and column
	regionMasks [regions]uint64
)

func init() {
	var k uint8
	next := firstSlot
	for diagonal := range 15 {
		for i := max(diagonal-7, 0); i <= min(diagonal, 7); i++ {
			row, column := uint8(i), uint8(diagonal-i)
			if diagonal%2 == 0 {
				row, column = column, row
			}
			zigzagAt[row][column], slotOf[k] = k, dcSlot
			if k > 0 {
				region := regionOf(row, column)
				slotOf[k] = uint8(next[region])
				next[region]++
				regionMasks[region] |= 1 << k
			}
			k++
		}
	}
	for row := range uint8(8) {
		for column := range uint8(8) {
			slotInfos[slotAt(row, column)] = newSlotInfo(row, column)
		}
	}
}

func regionOf(row, column uint8) int {
	switch {
	case row == 0:
		return topEdge
	case column == 0:
		return leftEdge
	}
	return inner
}

func slotAt(row, column uint8) uint8 { return slotOf[zigzagAt[row][column]] }

func newSlotInfo(row, column uint8) slotInfo {
	s := slotInfo{
		zigzag: zigzagAt[row][column],
		row:    row,
		column: column,
		sums:   [2]uint8{2*column + row%2, 16 + 2*row + column%2},
		lines:  1<<column | 1<<(8+row),
	}
	// The neighbours above and to the left, where they are known. On an edge, the
	// one inside the block stands for the one that would be outside.
	up, back := [2]uint8{row - 1, column}, [2]uint8{row, column - 1}
	switch {
	case row == 0 && column == 0:
		return s
	case row == 0:
		up[0] = 1
		s.context = edgeSlotContext(column - 1)
	case column == 0:
		back[1] = 1
		s.context = edgeSlotContext(row - 1)
	default:
		s.context = innerSlotContext(slotAt(row, column))
	}
	if row == 1 {
		up = back
	}
	if column == 1 {
		back = up
	}
	s.besides = [2]uint8{slotAt(up[0], up[1]), slotAt(back[0], back[1])}
	return s
}

// maxMagnitude is the largest AC magnitude that has a class. JPEG allows 1023.
const maxMagnitude = 1024

// A class is a range of magnitudes: its base plus so many extra bits.
var (
	classBase  = [16]uint16{0, 1, 2, 3, 4, 5, 7, 9, 13, 17, 25, 33, 65, 129, 257, 513}
	classWidth = [16]uint8{0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 5, 6, 7, 8, 9}

	// classOf gives 0 for a magnitude beyond maxMagnitude.
	classOf = func() (classes [2 * maxMagnitude]uint8) {
		for class, base := range classBase {
			for extra := range uint16(1) << classWidth[class] {
				classes[base+extra] = uint8(class)
			}
		}
		return classes
	}()
)
