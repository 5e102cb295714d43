package bwt

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// A symbol is the class of a rank, above the class of a run's length.
const (
	rankClasses   = 32
	lengthClasses = 16
	symbols       = rankClasses * lengthClasses
	maxRun        = 4096
)

var errRun = errors.New("a run passes the end of its block (rule D14)")

var (
	lengthBases  = [lengthClasses]uint16{1, 2, 3, 4, 5, 7, 9, 13, 17, 33, 65, 129, 257, 513, 1025, 2049}
	lengthWidths = [lengthClasses]uint8{0, 0, 0, 0, 1, 1, 2, 2, 4, 5, 6, 7, 8, 9, 10, 11}
)

func lengthClass(length int) (class int) {
	if length <= 4 {
		return length - 1
	}
	for class+1 < lengthClasses && length >= int(lengthBases[class+1]) {
		class++
	}
	return class
}

// trend is the context of a run: running means of the classes before it.
type trend struct {
	rank, length int // in 256ths of a class
	last         int // the class of the last rank
}

// contexts is the product of how many levels each part of a trend has.
const contexts = 16 * 8 * 4

var (
	rankLevels   = levels(3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 31, 38, 46)
	lengthLevels = levels(1, 2, 3, 5, 8, 12, 18)
	lastLevels   = levels(2, 3, 8)
)

// levels returns, for each value, how many of the ascending limits it reaches.
func levels(limits ...int) (table [64]uint8) {
	level := uint8(0)
	for v := range table {
		if int(level) < len(limits) && v == limits[level] {
			level++
		}
		table[v] = level
	}
	return table
}

func (t trend) context() int {
	return int(rankLevels[t.rank>>7&63])<<5 | int(lengthLevels[t.length>>6&63])<<2 | int(lastLevels[t.last&63])
}

func (t trend) after(symbol int) trend {
	rank, length := symbol/lengthClasses, symbol%lengthClasses
	return trend{t.rank + (rank<<8-t.rank)>>3, t.length + (length<<8-t.length)>>3, rank}
}

// moveToFront is the byte values, the latest used first.
type moveToFront [256]byte

func newMoveToFront() (m moveToFront) {
	for i := range m {
		m[i] = byte(i)
	}
	return m
}

// take moves the byte at rank to the front, and returns it.
func (m *moveToFront) take(rank uint8) byte {
	b := m[rank]
	if rank >= 8 {
		copy(m[1:int(rank)+1], m[:])
		m[0] = b
		return b
	}
	head, stays := binary.LittleEndian.Uint64(m[:]), ^uint64(0xFF)<<(8*rank&63)
	binary.LittleEndian.PutUint64(m[:], head&stays|head<<8&^stays|uint64(b))
	return b
}

// listRuns appends each run of a column, as its length above a byte for its rank.
func listRuns(runs []int32, column []byte) []int32 {
	list := newMoveToFront()
	for len(column) > 0 {
		b, length := column[0], 1
		for length < min(len(column), maxRun) && column[length] == b {
			length++
		}
		rank := bytes.IndexByte(list[:], b)
		list.take(uint8(rank))
		runs, column = append(runs, int32(length<<8|rank)), column[length:]
	}
	return runs
}

func writeRuns(w *entropy.Writer, counter *entropy.Counter, runs []int32) {
	counter.Reset(contexts, symbols)
	var t trend
	for _, run := range runs {
		rank, _, _ := entropy.Class(uint32(uint8(run)))
		symbol := rank*lengthClasses + lengthClass(int(run>>8))
		counter.Add(t.context(), symbol)
		t = t.after(symbol)
	}
	set, _ := counter.Fit()
	set.Write(w)
	encoder := set.Encoder()
	t = trend{}
	for _, run := range runs {
		rank, extra, width := entropy.Class(uint32(uint8(run)))
		class := lengthClass(int(run >> 8))
		symbol := rank*lengthClasses + class
		encoder.Write(w, t.context(), symbol)
		w.Bits(extra, width)
		w.Bits(uint32(run>>8)-uint32(lengthBases[class]), uint(lengthWidths[class]))
		t = t.after(symbol)
	}
}

// readRuns fills column, and counts its bytes.
func readRuns(r *entropy.Reader, set *entropy.Decoder, column []byte, counts *[256]uint32) error {
	list := newMoveToFront()
	src, bit := r.Src, r.Bit
	var t trend
	for at := 0; at < len(column); {
		word := entropy.Peek(src, bit)
		e := set.Table(t.context()).Decode(word)
		symbol := e.Symbol()
		t = t.after(symbol)
		word <<= e.Length()
		rank, width := entropy.ClassRange(symbol / lengthClasses)
		rank += entropy.Top(word, width)
		lengthWidth := uint(lengthWidths[symbol%lengthClasses])
		length := int(lengthBases[symbol%lengthClasses]) + int(entropy.Top(word<<(width&63), lengthWidth))
		bit += e.Length() + width + lengthWidth
		b := list.take(uint8(rank))
		counts[b] += uint32(length)
		end := at + length
		switch {
		case end+16 <= len(column):
			for eight := uint64(b) * 0x0101010101010101; at < end; at += 16 {
				out := column[at : at+16]
				binary.LittleEndian.PutUint64(out, eight)
				binary.LittleEndian.PutUint64(out[8:], eight)
			}
		case end <= len(column):
			for ; at < end; at++ {
				column[at] = b
			}
		default:
			r.Bit = bit
			return errRun
		}
		at = end
	}
	r.Bit = bit
	return nil
}

// Describe describes the tables of the block that was last decoded.
func (d *Decoder) Describe() entropy.Description {
	return d.set.Describe("runs, as rank×length", "the ranks and lengths before", func(s int) string {
		class := s % lengthClasses
		return entropy.ClassName(s/lengthClasses, 0) + "×" + entropy.RangeName(uint32(lengthBases[class]), uint(lengthWidths[class]))
	})
}
