package bwt

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/bits"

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

func lengthClass(length int) int {
	if length <= len(shortLengthClasses) {
		return int(shortLengthClasses[length-1])
	}
	return 3 + bits.Len(uint(length-1)) // from here on, each class is twice as wide as the last
}

var shortLengthClasses = [...]uint8{0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7}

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

// rankOf returns the place of a byte.
func (m *moveToFront) rankOf(b byte) uint8 {
	const ones = 0x0101010101010101
	differing := binary.LittleEndian.Uint64(m[:]) ^ uint64(b)*ones
	// The lowest top bit of this marks the first zero byte.
	if zeros := (differing - ones) &^ differing & (0x80 * ones); zeros != 0 {
		return uint8(bits.TrailingZeros64(zeros) / 8)
	}
	return uint8(bytes.IndexByte(m[:], b))
}

// listRuns lists each run of a column, as its length above a byte for its rank. It
// needs room for as many runs as there are bytes.
func listRuns(runs []int32, column []byte) []int32 {
	// Runs are short and irregular, so their ends are found without a branch.
	n, start := 0, 0
	for i := 1; i < len(column); i++ {
		runs[n] = int32(i)
		n += int(uint32(-int32(column[i]^column[i-1])) >> 31)
	}
	runs[n] = int32(len(column))
	ends := runs[:n+1]

	// Cutting up long runs makes more of them, so the ends move out of the way.
	copy(runs[len(column)-len(ends):], ends)
	ends, runs = runs[len(column)-len(ends):len(column)], runs[:0]
	list := newMoveToFront()
	for _, end := range ends {
		rank := list.rankOf(column[start])
		list.take(rank)
		for ; int(end)-start > maxRun; start += maxRun {
			runs, rank = append(runs, maxRun<<8|int32(rank)), 0
		}
		runs, start = append(runs, (end-int32(start))<<8|int32(rank)), int(end)
	}
	return runs
}

// rankClassOf holds entropy.Class of each rank, as a table, since its branch is hard to predict.
var rankClassOf = func() (classes [256]struct{ class, extra, width uint8 }) {
	for rank := range classes {
		class, extra, width := entropy.Class(uint32(rank))
		classes[rank].class, classes[rank].extra, classes[rank].width = uint8(class), uint8(extra), uint8(width)
	}
	return classes
}()

func writeRuns(w *entropy.Writer, counter *entropy.Counter, runs []int32) {
	counter.Reset(contexts, symbols)
	var t trend
	for _, run := range runs {
		symbol := int(rankClassOf[uint8(run)].class)*lengthClasses + lengthClass(int(run>>8))
		counter.Add(t.context(), symbol)
		t = t.after(symbol)
	}
	set, _ := counter.Fit()
	set.Write(w)
	encoder := set.Encoder()
	t = trend{}
	for _, run := range runs {
		rank, class := rankClassOf[uint8(run)], lengthClass(int(run>>8))
		symbol := int(rank.class)*lengthClasses + class
		encoder.Write(w, t.context(), symbol)
		width := uint(lengthWidths[class])
		w.Bits(uint32(rank.extra)<<width|(uint32(run>>8)-uint32(lengthBases[class])), uint(rank.width)+width)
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
