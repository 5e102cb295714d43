// Package dense is the method that makes the smallest archives. It cuts a piece
// into blocks, and gives each to whichever coder suits it: contextlz, bwt or
// stride. spec/dense.md defines the form.
package dense

import (
	"errors"

	"github.com/huffar/huffar/codec/internal/dense/bwt"
	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/dense/stride"
	"github.com/huffar/huffar/codec/internal/lz/calls"
)

// WindowSize is the segment size that suits the method.
const WindowSize = 64 << 20

// coder says how a block is coded. Its values are those stored.
type coder uint8

const (
	stored coder = iota
	matches
	sorted
	numbers
	coderBits = 2
)

var (
	coderNames = [...]string{stored: "stored", matches: "lz", sorted: "bwt", numbers: "stride"}
	maxSizes   = [...]int{stored: WindowSize, matches: WindowSize, sorted: bwt.MaxSize, numbers: stride.MaxSize}
)

var (
	errFilter   = errors.New("a filter is too short, or passes the end of its piece (rule D6)")
	errSize     = errors.New("a block is empty, or its size is not less than what its piece lacks (rule D7)")
	errTooLarge = errors.New("a block is larger than its coder allows (rule D8)")
)

// minFilter is the fewest bytes that a filter covers, which bounds how many there are.
const minFilter = 1 << 10

// filter is a stretch of a piece whose call addresses are rewritten.
type filter struct {
	kind               calls.Kind
	origin, start, end int // in the window; origin is its piece's start
}

// writeFilters writes the filters of one piece.
func writeFilters(w *entropy.Writer, filters []filter) {
	for i, f := range filters {
		at := f.origin
		if i > 0 {
			at = filters[i-1].end
		}
		w.Flag(true)
		w.Flag(f.kind == calls.ARM64)
		w.Number(f.start - at)
		w.Number(f.end - f.start)
	}
	w.Flag(false)
}

// readFilters appends the filters of the piece from origin to end.
func readFilters(r *entropy.Reader, filters []filter, origin, end int) ([]filter, error) {
	for at := origin; r.Bits(1) == 1; {
		kind := calls.X86 + calls.Kind(r.Bits(1))
		gap := r.Number()
		size := r.Number()
		if size < minFilter || gap > end-at || size > end-at-gap {
			return filters, r.Check(errFilter)
		}
		filters = append(filters, filter{kind, origin, at + gap, at + gap + size})
		at += gap + size
	}
	return filters, nil
}

// writeHead starts a block, in a piece that has left bytes to go.
func writeHead(w *entropy.Writer, c coder, size, left int) {
	w.Bits(uint32(c), coderBits)
	w.Flag(size < left)
	if size < left {
		w.Number(size)
	}
}

func readHead(r *entropy.Reader, left int) (c coder, size int, err error) {
	c, size = coder(r.Bits(coderBits)), left
	if r.Bits(1) == 1 {
		size = r.Number()
		if size == 0 || size >= left {
			return c, size, r.Check(errSize)
		}
	}
	if size > maxSizes[c] {
		return c, size, r.Check(errTooLarge)
	}
	return c, size, r.Check(nil)
}
