// Package bwt is the dense method's Burrows–Wheeler coder. It sorts a block's
// bytes by what follows each, which brings equal ones together, and codes each
// run as its length and its byte's place in a move-to-front list. The table for a
// run is picked by the runs before it. spec/dense.md defines the form.
package bwt

import (
	"errors"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/tasks"
	"github.com/huffar/huffar/internal/hugepages"
)

// MaxSize is the most bytes in a block, so that a row and a byte fit in 32 bits.
const MaxSize = 1 << 24

// Undoing the sort is a chain of cache misses. So a block is cut into lanes, whose
// first rows are stored, and the misses of all lanes overlap.
const maxLanes = 32

// laneSize is such that, in blocks of a round size, the lanes write to different cache sets.
func laneSize(size int) int { return size/maxLanes + 16448 }

func rowBits(size int) uint { return uint(bits.Len(uint(size - 1))) }

var errRow = errors.New("a lane starts at a row past the end of its block (rule D13)")

// Encoder holds the working memory of Append. The zero value is ready for use.
type Encoder struct {
	order   []int32
	column  []byte
	counter entropy.Counter
}

// Append appends the coded form of 1 to MaxSize bytes to dst.
func (e *Encoder) Append(r tasks.Runner, dst, src []byte) ([]byte, error) {
	e.order = hugepages.Resize(e.order, len(src))
	e.column = hugepages.Resize(e.column, len(src))
	if err := sortSuffixes(r, src, 256, e.order); err != nil {
		return dst, err
	}
	var firstRows [maxLanes]uint32
	lane := uint32(laneSize(len(src)))
	column := append(e.column[:0], src[len(src)-1])
	for row, at := range e.order {
		if uint32(at)%lane == 0 {
			firstRows[uint32(at)/lane] = uint32(row)
			if at == 0 {
				continue
			}
		}
		column = append(column, src[at-1])
	}
	w := entropy.NewWriter(dst)
	for _, row := range firstRows[:(len(src)-1)/int(lane)+1] {
		w.Bits(row, rowBits(len(src)))
	}
	if err := r.Err(); err != nil {
		return dst, err
	}
	writeRuns(w, &e.counter, listRuns(e.order, column))
	return w.Bytes(nil), nil
}

// Decoder holds the working memory of Decode. The zero value is ready for use.
type Decoder struct {
	set   entropy.Decoder
	links []uint32 // by row, the next row above the row's first byte
}

// Decode fills dst, of 1 to MaxSize bytes, from src.
func (d *Decoder) Decode(dst, src []byte) error {
	r := entropy.Reader{Src: src}
	var room [maxLanes]uint32
	lane := laneSize(len(dst))
	rows := room[:(len(dst)-1)/lane+1]
	for i := range rows {
		rows[i] = uint32(r.Bits(rowBits(len(dst))))
		if int(rows[i]) >= len(dst) {
			return r.Check(errRow)
		}
	}
	if err := d.set.Read(&r, contexts, symbols); err != nil {
		return err
	}
	var counts [256]uint32
	if err := r.Check(readRuns(&r, &d.set, dst, &counts)); err != nil {
		return err
	}
	if err := r.End(); err != nil {
		return err
	}
	d.links = hugepages.Resize(d.links, len(dst))
	link(d.links, dst, &counts, rows[0])
	short := len(dst) - (len(rows)-1)*lane
	walk(dst, d.links, rows, lane, 0, short)
	walk(dst, d.links, rows[:len(rows)-1], lane, short, min(lane, len(dst)))
	return nil
}

// link sorts the column. Its first byte is that of the row whole, which holds the
// whole block; the others are those of the other rows in order.
func link(links []uint32, column []byte, counts *[256]uint32, whole uint32) {
	var next [256]uint32
	for b := 1; b < len(next); b++ {
		next[b] = next[b-1] + counts[b-1]
	}
	place := func(column []byte, row uint32) {
		for _, b := range column {
			links[next[b]] = row<<8 | uint32(b)
			next[b]++
			row++
		}
	}
	place(column[:1], whole)
	place(column[1:whole+1], 0)
	place(column[whole+1:], whole+1)
}

// walk writes the bytes from first to end of each lane, and moves its row on.
func walk(dst []byte, links, rows []uint32, lane, first, end int) {
	for i := first; i < end; i++ {
		at := i
		for k, row := range rows {
			link := links[row]
			dst[at], rows[k] = byte(link), link>>8
			at += lane
		}
	}
}
