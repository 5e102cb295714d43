package jpeg

import "slices"

// block holds the coefficients of 8×8 samples, in zigzag order.
type block struct {
	// Bit k is set if AC coefficient k is not 0. The other AC values are stale, so
	// emptying a block takes no more than clearing this and the DC value.
	nonzero uint64
	values  [64]int16
}

// set stores a nonzero AC coefficient.
func (b *block) set(k uint8, v int32) {
	b.values[k&63] = int16(v)
	b.nonzero |= 1 << (k & 63)
}

// strip holds the blocks of one row of MCUs: for each component, its rows in order.
// All scans advance through the picture together, so no more is ever in memory.
type strip [maxComponents][]block

func (s *strip) resize(l *layout) {
	for i := range l.components {
		s[i] = resized(s[i], l.mcusWide*l.components[i].h*l.components[i].v)
	}
}

func (s *strip) empty(l *layout) {
	for _, blocks := range s[:len(l.components)] {
		for i := range blocks {
			blocks[i].nonzero, blocks[i].values[0] = 0, 0
		}
	}
}

// resized returns a slice of n elements with any values, in the memory of s if it fits.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// blockCoder is a reader or a writer of one scan.
type blockCoder interface {
	// code codes consecutive blocks of one part of the scan, and reports success.
	code(part int, blocks []block) bool

	// restart ends a restart interval that is not the last.
	restart()
}

// walk passes the blocks that a scan has in the given row of MCUs to c, in the
// scan's order. It stops and returns false if c fails.
func (s *scanHeader) walk(l *layout, row int, blocks *strip, c blockCoder) bool {
	if len(s.parts) == 1 {
		return s.walkAlone(l, row, blocks, c)
	}
	for x := range l.mcusWide {
		if mcu := row*l.mcusWide + x; s.interval > 0 && mcu > 0 && mcu%s.interval == 0 {
			c.restart()
		}
		for i := range s.parts {
			index := s.parts[i].component
			h, v := l.components[index].h, l.components[index].v
			for y := range v {
				if !c.code(i, blocks[index][(y*l.mcusWide+x)*h:][:h]) {
					return false
				}
			}
		}
	}
	return true
}

// walkAlone is walk for a scan of one component, where each block is an MCU.
func (s *scanHeader) walkAlone(l *layout, row int, blocks *strip, c blockCoder) bool {
	index := s.parts[0].component
	comp := &l.components[index]
	for y := range min(comp.v, comp.high-row*comp.v) {
		mcu := (row*comp.v + y) * comp.wide
		for rest := blocks[index][y*l.mcusWide*comp.h:][:comp.wide]; len(rest) > 0; {
			n := len(rest)
			if s.interval > 0 {
				if mcu > 0 && mcu%s.interval == 0 {
					c.restart()
				}
				n = min(n, s.interval-mcu%s.interval)
			}
			if !c.code(0, rest[:n]) {
				return false
			}
			rest = rest[n:]
			mcu += n
		}
	}
	return true
}

// band returns the mask of the AC coefficients that a scan sends.
func (s *scanHeader) band() uint64 { return (2<<s.last - 1<<s.first) &^ 1 }
