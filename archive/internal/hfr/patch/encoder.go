package patch

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
)

// WindowSize is the unit in which an Encoder reads its source.
const WindowSize = 4 << 20

// MaxWindows is how many windows of the source one piece may copy from. It bounds
// what a reader has to decode for the piece, and what a Source has to keep.
const MaxWindows = 12

// Source is the old file.
type Source interface {
	Size() int64
	// Window returns the bytes from i*WindowSize on. They must stay valid until MaxWindows
	// other windows have been asked for. It returns nil if they can't be read.
	Window(i int64) []byte
	// Scan calls fn for each window in order, but may skip holes. The data is valid during the call.
	Scan(fn func(offset int64, data []byte))
}

// Bytes is a Source in memory.
type Bytes []byte

// Size implements Source.
func (b Bytes) Size() int64 { return int64(len(b)) }

// Window implements Source.
func (b Bytes) Window(i int64) []byte { return b[i*WindowSize : min(b.Size(), (i+1)*WindowSize)] }

// Scan implements Source.
func (b Bytes) Scan(fn func(offset int64, data []byte)) { fn(0, b) }

// The least lengths at which a copy costs less than its bytes would after compression.
const (
	minAlignedCopy = 12 // it continues the main copy after a replacement of equal length
	minNearCopy    = 24
	minFarCopy     = 48
)

// Encoder finds the copies for the pieces of one file after another. The zero value needs Reset.
//
// At each byte that is not yet covered, it tries a few places in the source: where recent
// copies would continue, a match in a table of the bytes around there, and a match in a
// table of samples of the whole source. Each table is filled only once a byte differs, so
// an unchanged file costs one comparison.
type Encoder struct {
	source Source
	size   int64 // of the source
	near   nearTable
	far    farTable
	main   Copy // as in anchors, but it carries over from one piece to the next
	steady Copy // the latest long copy, to return to if main has been led astray

	// These describe the current piece.
	data    []byte
	start   int64
	copies  []Copy
	windows []window // those that it has read
}

type window struct {
	start int64
	data  []byte
}

// Reset starts a new file.
func (e *Encoder) Reset(source Source) {
	e.source = source
	e.size = source.Size()
	e.main = Copy{}
	e.steady = Copy{}
	e.near.reset()
	e.far.slots = e.far.slots[:0]
}

// Release drops the source and the table of its samples, which is large for a large file.
func (e *Encoder) Release() {
	e.source = nil
	e.windows = nil
	e.far.slots = nil
}

// Encode appends the coded form of the piece that lies at start in the new file. It also
// reports whether the piece equals the same range of the source.
func (e *Encoder) Encode(dst, data []byte, start int64) (_ []byte, unchanged bool) {
	e.data = data
	e.start = start
	e.copies = e.copies[:0]
	e.windows = e.windows[:0]
	end := start + int64(len(data))
	if c := e.match(start, start); c.Length == int64(len(data)) {
		if c.Length >= minAlignedCopy {
			e.add(c)
		}
		return appendPiece(dst, data, start, e.copies), true
	}
	for covered, at := start, start; at+nearKey <= end; {
		c := e.find(at, at-covered)
		if c.Length == 0 {
			// Odd steps still meet the far table's samples, whose distance is a power of two.
			at += min(1+(at-covered)>>10<<1, 63)
			continue
		}
		e.add(c)
		covered = c.Start + c.Length
		at = covered
	}
	return appendPiece(dst, data, start, e.copies), false
}

// find returns the best copy that covers the byte at an offset, after gap bytes without one. Its Length is 0 if there is none.
func (e *Encoder) find(at, gap int64) (best Copy) {
	rest := e.data[at-e.start:]
	diagonal := e.main.From + at - e.main.Start
	gain := int64(-1)
	try := func(from, least int64) {
		c := e.match(at, from)
		if c.Length < nearKey {
			return
		}
		c = e.extendBack(c, at-gap)
		if c.Length-least > gain {
			best = c
			gain = c.Length - least
		}
	}
	try(diagonal, minAlignedCopy)
	if steady := e.steady.From + at - e.steady.Start; steady != diagonal {
		try(steady, minNearCopy)
	}
	if gain >= 256 {
		return best
	}

	// The longer the gap, the more may have been deleted.
	resume := e.main.From + e.main.Length
	e.near.cover(e, resume-nearRange, max(resume, min(diagonal, resume+nearRange))+nearRange)
	if from := e.near.lookup(rest); from >= 0 && from != diagonal && e.isRead(from) {
		try(from, minNearCopy)
	}
	// In a large source, a far match costs the decoding of a window.
	const leastGapForLarge = 256
	if e.size <= MaxWindows*WindowSize || gap >= leastGapForLarge {
		if from := e.far.lookup(e.source, rest); from >= 0 && from != diagonal {
			try(from, minFarCopy)
		}
	}
	return best
}

// add appends a copy, and lets it absorb the short ones before it that it can cover.
func (e *Encoder) add(c Copy) {
	for n := len(e.copies); n > 0 && e.copies[n-1].Length < c.Length; n-- {
		last := e.copies[n-1]
		longer := e.extendBack(c, last.Start)
		if longer.Start-last.Start >= minAlignedCopy {
			break
		}
		e.copies = e.copies[:n-1]
		floor := e.start
		if n > 1 {
			floor = e.copies[n-2].Start + e.copies[n-2].Length
		}
		c = e.extendBack(longer, floor)
	}
	e.copies = append(e.copies, c)
	if c.Length >= mainLength {
		e.main = c
	}
	if c.Length >= 4096 {
		e.steady = c
	}
}

func (e *Encoder) isRead(offset int64) bool {
	return slices.ContainsFunc(e.windows, func(w window) bool { return w.start == offset&^(WindowSize-1) })
}

// windowAt returns the window that has an offset. It has no data if the offset is outside
// the source, if the window can't be read, or if the piece has used up its windows.
func (e *Encoder) windowAt(offset int64) window {
	start := offset &^ (WindowSize - 1)
	if offset < 0 || offset >= e.size {
		return window{}
	}
	for _, w := range e.windows {
		if w.start == start {
			return w
		}
	}
	if len(e.windows) == MaxWindows {
		return window{}
	}
	e.windows = append(e.windows, window{start, e.source.Window(start / WindowSize)})
	return e.windows[len(e.windows)-1]
}

// match returns the longest copy to start from an offset of the source.
func (e *Encoder) match(start, from int64) Copy {
	c := Copy{Start: start, From: from}
	for rest := e.data[start-e.start:]; len(rest) > 0; {
		w := e.windowAt(from + c.Length)
		if w.data == nil {
			break
		}
		old := w.data[from+c.Length-w.start:]
		n := commonPrefix(rest, old)
		c.Length += int64(n)
		rest = rest[n:]
		if n < len(old) {
			break
		}
	}
	return c
}

// extendBack makes a copy start as early as it can within its window, but not before floor.
func (e *Encoder) extendBack(c Copy, floor int64) Copy {
	w := e.windowAt(c.From)
	for c.Start > floor && c.From > w.start && w.data[c.From-1-w.start] == e.data[c.Start-1-e.start] {
		c = Copy{c.Start - 1, c.From - 1, c.Length + 1}
	}
	return c
}

func commonPrefix(a, b []byte) int {
	const stride = 512
	n, limit := 0, min(len(a), len(b))
	for ; n+8 <= limit; n += 8 {
		if differing := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); differing != 0 {
			return n + bits.TrailingZeros64(differing)/8
		}
		// Once a match is long, larger steps pay.
		for n%stride == 64 && n+16+stride <= limit && bytes.Equal(a[n+8:][:stride], b[n+8:][:stride]) {
			n += stride
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}
