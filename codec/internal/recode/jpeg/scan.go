package jpeg

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/recode/jpeg/markers"
)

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
type strip [markers.MaxComponents][]block

func (s *strip) resize(l *markers.Layout) {
	for i := range l.Components {
		s[i] = resized(s[i], l.MCUsWide*l.Components[i].H*l.Components[i].V)
	}
}

func (s *strip) empty(l *markers.Layout) {
	for _, blocks := range s[:len(l.Components)] {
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
func walk(s *markers.Scan, l *markers.Layout, row int, blocks *strip, c blockCoder) bool {
	if len(s.Parts) == 1 {
		return walkAlone(s, l, row, blocks, c)
	}
	for x := range l.MCUsWide {
		if mcu := row*l.MCUsWide + x; s.Interval > 0 && mcu > 0 && mcu%s.Interval == 0 {
			c.restart()
		}
		for i := range s.Parts {
			index := s.Parts[i].Component
			h, v := l.Components[index].H, l.Components[index].V
			for y := range v {
				if !c.code(i, blocks[index][(y*l.MCUsWide+x)*h:][:h]) {
					return false
				}
			}
		}
	}
	return true
}

// walkAlone is walk for a scan of one component, where each block is an MCU.
func walkAlone(s *markers.Scan, l *markers.Layout, row int, blocks *strip, c blockCoder) bool {
	index := s.Parts[0].Component
	comp := &l.Components[index]
	for y := range min(comp.V, comp.High-row*comp.V) {
		mcu := (row*comp.V + y) * comp.Wide
		for rest := blocks[index][y*l.MCUsWide*comp.H:][:comp.Wide]; len(rest) > 0; {
			n := len(rest)
			if s.Interval > 0 {
				if mcu > 0 && mcu%s.Interval == 0 {
					c.restart()
				}
				n = min(n, s.Interval-mcu%s.Interval)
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

// bandOf returns the mask of the AC coefficients that a scan sends.
func bandOf(s *markers.Scan) uint64 { return (2<<s.Last - 1<<s.First) &^ 1 }
