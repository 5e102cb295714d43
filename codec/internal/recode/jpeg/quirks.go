package jpeg

import (
	"errors"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

var errQuirks = errors.New("a JPEG's lists of padding and breaks are longer than the JPEG allows (rule J7)")

// quirks are the choices of a scan's encoder that the coefficients don't determine.
type quirks struct {
	// The low bits of each fill the last byte of a restart interval. The last one
	// serves all later intervals, and with none the bits are ones.
	padding []uint8

	// Ascending numbers of the blocks before which a run of EOBs ends early.
	breaks []uint32
}

const paddingBits = 7

func (q *quirks) write(w *entropy.Writer) {
	w.Number(len(q.padding))
	for _, padding := range q.padding {
		w.Bits(uint32(padding), paddingBits)
	}
	w.Number(len(q.breaks))
	var last uint32
	for _, block := range q.breaks {
		w.Number(int(block - last - 1))
		last = block
	}
}

// read reads the quirks of a scan, and takes the lengths of their lists from allowed.
func (q *quirks) read(r *entropy.Reader, allowed *int) error {
	n := r.Number()
	if *allowed -= n; *allowed < 0 {
		return errQuirks
	}
	q.padding = resized(q.padding, n)
	for i := range q.padding {
		q.padding[i] = uint8(r.Bits(paddingBits))
	}
	n = r.Number()
	if *allowed -= n; *allowed < 0 {
		return errQuirks
	}
	q.breaks = resized(q.breaks, n)
	var last uint32
	for i := range q.breaks {
		// No scan has 2^31 blocks, so a break beyond that need only stay beyond it.
		last = min(last+1+uint32(r.Number()), 1<<31-1)
		q.breaks[i] = last
	}
	return nil
}
