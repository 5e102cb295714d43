package jpeg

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

// summary is what later symbols need to know of a block.
type summary struct {
	// For each column and then each row, the weighted sums of its coefficients of
	// even and of odd frequency. Their sum is the amplitude at the block's near
	// border, and their difference that at its far border.
	sums    [32]int32
	classes [slots]uint8
	counts  [regions]uint8 // of nonzero coefficients
}

// record adds a coefficient to the sums.
func (s *summary) record(at *slotInfo, w *weights, v int32) {
	pair := &w[at.zigzag&63]
	s.sums[at.sums[0]&31] += v * pair[0]
	s.sums[at.sums[1]&31] += v * pair[1]
}

// predict returns the first coefficient of a column or row that would make the
// samples continue those of the block on that side. It must not be recorded yet.
func (s *summary) predict(other *summary, side, line uint) int32 {
	i := (16*side + 2*line) & 30
	return other.sums[i] - other.sums[i+1] - s.sums[i] - s.sums[i+1]
}

// weights holds what each coefficient adds to the sums of its column and its row.
type weights [64][2]int32

func (w *weights) set(quantizer *[64]uint16) {
	step := func(row, column int) int32 { return max(int32(quantizer[zigzagAt[row][column]]), 1) }
	for row := range 8 {
		for column := range 8 {
			w[zigzagAt[row][column]] = [2]int32{
				min(borderWeights[row]*step(row, column)/step(0, column), maxWeight),
				min(borderWeights[column]*step(row, column)/step(row, 0), maxWeight),
			}
		}
	}
}

// neighbours is a block and what is known around it.
type neighbours struct {
	own, left, aboveLeft, above, aboveRight *summary
	inFirstRow, inFirstColumn               bool
}

// model keeps what the writer and the reader of a body both know.
type model struct {
	neighbours
	weights  *weights // of the current component
	group    int      // 0 in the first component, and otherwise 1
	expected expectation
	planes   [maxComponents]plane
}

// plane holds two rows of a component, with an empty block at both ends of each.
type plane struct {
	weights        weights
	current, above []summary
}

func (m *model) reset(l *layout) {
	for i := range l.components {
		c, p := &l.components[i], &m.planes[i]
		p.weights.set(&l.quantizers[c.quantizer])
		p.current, p.above = resized(p.current, l.mcusWide*c.h+2), resized(p.above, l.mcusWide*c.h+2)
		clear(p.current)
		clear(p.above)
	}
}

// walk calls code for each block in a row of MCUs, in the body's order, with
// m.neighbours set for it. It stops and returns false if code does.
func (m *model) walk(l *layout, row int, blocks *strip, code func(*block) bool) bool {
	for i := range l.components {
		p, wide := &m.planes[i], l.mcusWide*l.components[i].h
		m.weights, m.group = &p.weights, min(i, 1)
		for y := range l.components[i].v {
			p.current, p.above = p.above, p.current
			m.inFirstRow = row == 0 && y == 0
			line, current, above := blocks[i][y*wide:][:wide], p.current, p.above
			for x := range line {
				m.inFirstColumn = x == 0
				m.left, m.own = &current[x], &current[x+1]
				m.aboveLeft, m.above, m.aboveRight = &above[x], &above[x+1], &above[x+2]
				*m.own = summary{}
				if !code(&line[x]) {
					return false
				}
			}
		}
	}
	return true
}
