package reference

// A blockReader reads the block b, whose neighbours are named as on the page.
type blockReader struct {
	*denseBits
	sets                  jpegSets
	quantizer             *[64]int
	firstRow, firstColumn bool
	b, n, w, nw, ne       *jpegBlock
}

func (r *blockReader) expected(places region, i int) int {
	e := func(i int) int {
		if i >= len(places) {
			return 0
		}
		k := places[i]
		return 3*(r.n.class(k)+r.w.class(k)) + r.nw.class(k) + r.ne.class(k)
	}
	return (8*e(i) + 5*e(i+1) + 3*e(i+2) + 2*e(i+3)) / 8
}

func (r *blockReader) predictColumn(u int) int {
	var line [8]int
	for row := range line {
		line[row] = zigzag[row][u]
	}
	return r.predict(line, r.n)
}

func (r *blockReader) predictRow(row int) int { return r.predict(zigzag[row], r.w) }

// predict takes the numbers of the coefficients in a column or a row.
func (r *blockReader) predict(line [8]int, neighbour *jpegBlock) (sum int) {
	step := func(k int) int { return max(r.quantizer[k], 1) }
	sign := 1
	for i, k := range line {
		sum += min(edgeWeights[i]*step(k)/step(line[0]), 32767) * (sign*neighbour.c[k] - r.b.c[k])
		sign = -sign
	}
	return sum
}

func (r *blockReader) magnitude(class int) int { return classBases[class] + r.bits(classWidths[class]) }

var errBeyondRegion = broken("J8", "a coefficient's place is beyond its region")

func (r *blockReader) read() error {
	context := 20*jpegLevel(1, r.n.top+r.n.left+r.w.top+r.w.left) + jpegLevel(2, 3*r.n.inner+3*r.w.inner+r.nw.inner+2*r.ne.inner)
	s := r.symbol(r.sets.count[context])
	r.b.inner = s / 2
	if err := r.readInner(); err != nil {
		return err
	}
	if s%2 == 1 {
		if err := r.readEdges(); err != nil {
			return err
		}
	}
	r.readDC()
	return nil
}

func (r *blockReader) readInner() error {
	previous := 0
	for i, remaining := 0, r.b.inner; remaining > 0; i++ {
		if i >= 49 {
			return errBeyondRegion
		}
		context := 343*jpegLevel(4, r.expected(innerRegion, i)+6*previous) + 49*jpegLevel(3, remaining) + i
		s := r.symbol(r.sets.inner[context])
		if i += s / 16; i >= 49 {
			return errBeyondRegion
		}
		if previous = s % 16; previous > 0 {
			v := r.magnitude(previous)
			if r.flag() {
				v = -v
			}
			r.b.c[innerRegion[i]] = v
			remaining--
		}
	}
	return nil
}

func (r *blockReader) readEdges() error {
	columns, rows := map[int]bool{}, map[int]bool{}
	for row := 1; row < 8; row++ {
		for u := 1; u < 8; u++ {
			if r.b.c[zigzag[row][u]] != 0 {
				columns[u], rows[row] = true, true
			}
		}
	}
	across := 2*r.n.top + r.w.top + r.ne.top + 4*len(columns) + 2*(r.b.inner/4)
	down := 2*r.w.left + r.n.left + r.ne.left + 4*len(rows) + 2*(r.b.inner/4)
	s := r.symbol(r.sets.edgeCount[14*jpegLevel(5, across)+jpegLevel(5, down)])
	r.b.top, r.b.left = s/8, s%8
	if err := r.readEdge(topRegion, r.b.top, r.predictColumn); err != nil {
		return err
	}
	return r.readEdge(leftRegion, r.b.left, r.predictRow)
}

func (r *blockReader) readEdge(places region, count int, predictLine func(int) int) error {
	previous := 0
	for i, remaining := 0, count; remaining > 0; i++ {
		if i >= 7 {
			return errBeyondRegion
		}
		context := 126*jpegLevel(7, abs(predictLine(i+1))/64) + 21*jpegLevel(6, r.expected(places, i)+4*previous) + 7*(min(remaining, 3)-1) + i
		s := r.symbol(r.sets.edge[context])
		if i += s / 32; i >= 7 {
			return errBeyondRegion
		}
		if previous = s / 2 % 16; previous > 0 {
			v := r.magnitude(previous)
			if predictLine(i+1) < 0 {
				v = -v
			}
			if s%2 == 1 {
				v = -v
			}
			r.b.c[places[i]] = v
			remaining--
		}
	}
	return nil
}

// readDC divides by shifting, which rounds down below zero too.
func (r *blockReader) readDC() {
	a, b := r.predictColumn(0), r.predictRow(0)
	if r.firstRow {
		a = b
	} else if r.firstColumn {
		b = a
	}
	mean := (a + b) >> 1
	guess := (mean + 128) >> 8
	fraction := mean - 256*guess
	context := 13*jpegLevel(8, r.b.top+r.b.left+r.b.inner) + jpegLevel(7, abs(a-b)/64)
	if abs(fraction) >= 64 {
		context += 91
	}
	v := int(r.value(r.symbol(r.sets.dc[context])))
	d := v / 2
	if v%2 == 1 {
		d = -(v + 1) / 2
	}
	if fraction >= 0 {
		d = -d
	}
	r.b.c[0] = (guess+d+2048)&4095 - 2048
}
