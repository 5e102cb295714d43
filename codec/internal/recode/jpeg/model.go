package jpeg

import "github.com/huffar/huffar/codec/internal/recode/jpeg/markers"

// Predictions are in units of 1/unit of a quantizer step.
const (
	unitBits = 8
	unit     = 1 << unitBits

	// maxWeight keeps the two predictions of a DC value, each of 14 AC terms and a
	// DC term, within 31 bits.
	maxWeight = 1<<15 - 1
)

// borderWeights say how much each frequency adds to the samples at a block's border.
var borderWeights = [8]int32{unit, 370, 390, 360, 380, 360, 300, 160}

// borderSum holds the amplitudes that a column or row of coefficients has at two
// borders of its block, so that one addition serves both. The upper half is that at
// the bottom or right. The lower is that at the top or left, plus borderBias.
type borderSum int64

const (
	borderBias  = 1 << 31 // keeps the lower half from borrowing
	firstRowSum = 8       // the sums of the columns come first
)

// summary is what later symbols need to know of a block.
type summary struct {
	sums    [16]borderSum
	classes [slotSpace]uint8
	counts  [regions]uint8 // of nonzero coefficients
	lines   uint16         // a bit for each element of sums that an inner coefficient is in
}

var emptySums = func() (sums [16]borderSum) {
	for i := range sums {
		sums[i] = borderBias
	}
	return sums
}()

func (s *summary) empty() {
	s.sums = emptySums
	clear(s.classes[:slots])
	s.counts, s.lines = [regions]uint8{}, 0
}

// record adds a coefficient to the sums.
func (s *summary) record(at *slotInfo, v int32) {
	s.sums[at.sums[0]&15] += borderSum(v) * at.weights[0]
	s.sums[at.sums[1]&15] += borderSum(v) * at.weights[1]
}

// predict returns the first coefficient of a column or row that would make the
// samples continue those of the other block. It must not be recorded yet.
func (s *summary) predict(other *summary, line uint) int32 {
	return int32(other.sums[line&15]>>32) - int32(s.sums[line&15]-borderBias)
}

// slotInfo is what the inner loops need to know of a slot in one component.
type slotInfo struct {
	weights [2]borderSum // what a coefficient of 1 adds to the sums of its column and row
	sums    [2]uint8     // which those are
	lines   uint16       // the same as bits
	context uint16       // its share of the context of a run that starts here
	zigzag  uint8
	line    uint8   // on an edge, the element of sums that predicts it
	_       [8]byte // the kernels take the size to be 32
}

func newSlotInfo(row, column int, quantizer *[64]uint16, starts []uint) slotInfo {
	step := func(row, column int) int32 { return max(int32(quantizer[zigzagAt[row][column]]), 1) }
	weight := func(frequency int, firstStep int32) borderSum {
		near := borderSum(min(borderWeights[frequency]*step(row, column)/firstStep, maxWeight))
		if frequency%2 == 1 {
			return near - near<<32
		}
		return near + near<<32
	}
	s := slotInfo{
		weights: [2]borderSum{weight(row, step(0, column)), weight(column, step(row, 0))},
		sums:    [2]uint8{uint8(column), uint8(firstRowSum + row)},
		lines:   1<<column | 1<<(firstRowSum+row),
		zigzag:  zigzagAt[row][column],
	}
	switch {
	case row == 0 && column == 0:
		return s
	case row == 0 || column == 0:
		s.context = uint16(starts[edgeSet]) + uint16(row+column-1)
		s.line = s.sums[min(row, 1)]
	default:
		s.context = uint16(starts[innerSet]) + uint16(slotAt(row, column))
	}
	return s
}

// neighbours is a block and those around it that are coded before it.
type neighbours struct {
	upper *[3]summary
	level *[2]summary
}

func (n neighbours) aboveLeft() *summary  { return &n.upper[0] }
func (n neighbours) above() *summary      { return &n.upper[1] }
func (n neighbours) aboveRight() *summary { return &n.upper[2] }
func (n neighbours) left() *summary       { return &n.level[0] }
func (n neighbours) own() *summary        { return &n.level[1] }

// model keeps what the writer and the reader of a body both know. The kernels expect
// it first in both, and its slots first in it.
type model struct {
	componentModel // a copy of the current one, which spares the inner loops a pointer
	inFirstRow     bool
	expected       [slotSpace + 3]uint8 // for each slot, a weighted sum of the neighbours' classes
	planes         [markers.MaxComponents]plane
}

type componentModel struct {
	slots  [slotSpace]slotInfo
	starts [setKinds]uint // of its sets, as in setStarts
}

// plane holds two rows of a component, with an empty block at both ends of each.
type plane struct {
	componentModel
	level, upper []summary
}

func (p *plane) neighbours(x int) neighbours {
	return neighbours{(*[3]summary)(p.upper[x:]), (*[2]summary)(p.level[x:])}
}

func (m *model) reset(l *markers.Layout) {
	for i := range l.Components {
		c, p := &l.Components[i], &m.planes[i]
		copy(p.starts[:], setStarts[min(i, 1)*setKinds:])
		for row := range 8 {
			for column := range 8 {
				p.slots[slotAt(row, column)] = newSlotInfo(row, column, &l.Quantizers[c.Quantizer], p.starts[:])
			}
		}
		p.level, p.upper = resized(p.level, l.MCUsWide*c.H+2), resized(p.upper, l.MCUsWide*c.H+2)
		for x := range p.level {
			p.level[x].empty()
			p.upper[x].empty()
		}
	}
}

// walk calls code for each row of blocks in a row of MCUs, in the body's order. It
// stops and returns false if code does.
func (m *model) walk(l *markers.Layout, row int, blocks *strip, code func(*plane, []block) bool) bool {
	for i := range l.Components {
		p, wide := &m.planes[i], l.MCUsWide*l.Components[i].H
		m.componentModel = p.componentModel
		for y := range l.Components[i].V {
			p.level, p.upper = p.upper, p.level
			m.inFirstRow = row == 0 && y == 0
			if !code(p, blocks[i][y*wide:][:wide]) {
				return false
			}
		}
	}
	return true
}
