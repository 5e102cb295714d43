package reference

import "math/bits"

type scanWriter struct {
	*scan
	progressive bool
	data        []byte
	pending     int // the bits of the current byte, with a 1 put in front
	run         int
	waiting     []int // bits
	restarts    int
	lastDC      [4]int
	err         error // J9, once a symbol has lacked a code
}

func (p *picture) writeScan(s *scan) ([]byte, error) {
	w := &scanWriter{scan: s, progressive: p.progressive, pending: 1}
	wide, high := p.mcusWide, p.mcusHigh
	if len(s.parts) == 1 {
		wide, high = s.parts[0].visibleWide, s.parts[0].visibleHigh
	}
	for n := range wide * high {
		if s.interval > 0 && n > 0 && n%s.interval == 0 {
			w.finish()
			w.data = append(w.data, 0xFF, byte(0xD0+w.restarts%8))
			w.restarts++
			w.lastDC = [4]int{}
		}
		if s.breaks[int64(n)] {
			w.endRun(s.parts[0].acTable)
		}
		w.writeUnit(n%wide, n/wide)
	}
	w.finish()
	return w.data, w.err
}

func (w *scanWriter) writeUnit(x, y int) {
	for i, part := range w.parts {
		h, v := part.h, part.v
		if len(w.parts) == 1 {
			h, v = 1, 1
		}
		for j := range h * v {
			block := part.blockAt(h*x+j%h, v*y+j/h)
			if w.first == 0 {
				w.writeDC(block, part.dcTable, &w.lastDC[i])
			}
			if w.last > 0 {
				w.writeAC(block, part.acTable)
			}
		}
	}
}

func (w *scanWriter) put(v, k int) {
	for i := k - 1; i >= 0; i-- {
		w.pending = 2*w.pending + v>>i&1
		if w.pending < 256 {
			continue
		}
		w.data = append(w.data, byte(w.pending))
		if byte(w.pending) == 0xFF {
			w.data = append(w.data, 0)
		}
		w.pending = 1
	}
}

func (w *scanWriter) putBits(bits []int) {
	for _, bit := range bits {
		w.put(bit, 1)
	}
}

func (w *scanWriter) code(table jpegCode, symbol int) {
	c, ok := table[symbol]
	if !ok && w.err == nil {
		w.err = broken("J9", "the symbol %d has no code", symbol)
	}
	w.put(c.bits, c.length)
}

func bitLength(v int) int { return bits.Len(uint(v)) }

func (w *scanWriter) signed(d int) {
	if d >= 0 {
		w.put(d, bitLength(d))
	} else {
		w.put(d-1, bitLength(-d))
	}
}

func (w *scanWriter) finish() {
	w.endRun(w.parts[0].acTable) // A run outlasts its block only in a scan of one part.
	fill := 127
	if len(w.fills) > 0 {
		fill = w.fills[min(w.restarts, len(w.fills)-1)]
	}
	w.put(fill, (9-bitLength(w.pending))%8)
}

func (w *scanWriter) endRun(table jpegCode) {
	if w.run > 0 {
		k := bitLength(w.run) - 1
		w.code(table, 16*k)
		w.put(w.run, k)
		w.putBits(w.waiting)
		w.run, w.waiting = 0, nil
	}
}

func (w *scanWriter) writeDC(block *jpegBlock, table jpegCode, lastDC *int) {
	v := block.c[0] >> w.shift
	if w.refines() {
		w.put(v, 1)
		return
	}
	d := v - *lastDC
	*lastDC = v
	w.code(table, bitLength(abs(d)))
	w.signed(d)
}

func (w *scanWriter) writeAC(block *jpegBlock, table jpegCode) {
	m := func(k int) int { return abs(block.c[k]) >> w.shift }
	isOld := func(k int) bool { return w.refines() && m(k) > 1 }
	isNew := func(k int) bool { return m(k) > 0 && !isOld(k) }
	start, end := max(w.first, 1), w.last
	for end >= start && !isNew(end) {
		end--
	}
	if end >= start {
		w.endRun(table)
	}
	var zeros int
	var held []int
	for k := start; k <= end; k++ {
		switch {
		case isOld(k):
			held = append(held, m(k)%2)
		case isNew(k):
			w.code(table, 16*zeros+bitLength(m(k)))
			if block.c[k] < 0 {
				w.signed(-m(k))
			} else {
				w.signed(m(k))
			}
			w.putBits(held)
			zeros, held = 0, nil
		default:
			if zeros++; zeros == 16 {
				w.code(table, 240)
				w.putBits(held)
				zeros, held = 0, nil
			}
		}
	}
	if end < w.last {
		for k := end + 1; k <= w.last; k++ {
			if isOld(k) {
				w.waiting = append(w.waiting, m(k)%2)
			}
		}
		if w.run++; w.run == w.longestRun(table) {
			w.endRun(table)
		}
	}
}

func (w *scanWriter) longestRun(table jpegCode) int {
	for k := 14; k >= 1 && w.progressive; k-- {
		if _, listed := table[16*k]; listed {
			return 1<<(k+1) - 1
		}
	}
	return 1
}
