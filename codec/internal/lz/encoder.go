package lz

import (
	"github.com/huffar/huffar/codec/internal/lanes"
	"github.com/huffar/huffar/codec/internal/lz/calls"
	"github.com/huffar/huffar/codec/internal/lz/sampled"
	"github.com/huffar/huffar/codec/internal/lz/seq"
	"github.com/huffar/huffar/codec/internal/tasks"
	"github.com/huffar/huffar/internal/hugepages"
)

const lookahead = sampled.Margin

// Encoder codes the pieces of one window in order, at the levels that are not for
// Thorough. Reset makes it ready for use.
type Encoder struct {
	sampled sampled.Parser // first, since a large object starts on a cache line

	// Runner is told of each block. Once it has an error, Append gives up.
	Runner tasks.Runner

	level *level
	src   []byte // the window as the caller gave it
	done  int    // how much of it is coded

	// text is the window as a decoder will have it. That is src itself, until a
	// filter or a parser that reads past the end needs a copy, which is then filled
	// a block at a time.
	text   []byte
	copied bool
	spare  []byte // the memory for that copy

	filter calls.Filter
	blocks blockWriter
	coded  []byte

	unearned int // coded bytes that have not yet added to the allowance
}

// Reset starts a window of so many pieces.
func (e *Encoder) Reset(window []byte, pieces, level int) {
	e.level, e.src, e.done = &levels[level], window, 0
	e.text, e.copied = window, false
	e.blocks.allowance, e.unearned = 0, 0
	e.sampled.Reset(sampledSettings(level, len(window), pieces), len(window))
	if len(window) <= seq.MaxBlock {
		e.useCopy(0) // it cannot spare the matches in the parser's margin
	}
}

// useCopy switches text to a copy of the window's first n bytes.
func (e *Encoder) useCopy(n int) {
	if len(e.spare) < len(e.src)+lookahead {
		// Windows differ in size, and growing by steps would leave much garbage.
		capacity := seq.MaxBlock
		if len(e.src) > capacity {
			capacity = max(len(e.src), e.level.window)
		}
		e.spare = hugepages.Make[byte](capacity + lookahead)
	}
	e.text, e.copied = e.spare[:len(e.src)+lookahead], true
	copy(e.text, e.src[:n])
}

// Release lets go of the caller's window.
func (e *Encoder) Release() { e.src, e.text, e.Runner = nil, nil, tasks.Runner{} }

// Append appends the coded form of the window's next size bytes to dst. If that
// is no shorter than they are, it reports false, and the caller must store them
// in place of whatever was appended.
func (e *Encoder) Append(dst []byte, size int) (_ []byte, shrunk bool) {
	first, last, limit := e.done, e.done+size, len(dst)+size
	e.done = last
	for start := first; start < last; start += seq.MaxBlock {
		end := min(last, start+seq.MaxBlock)
		kind := calls.Detect(e.src[start:end])
		if kind != calls.None && !e.copied {
			e.useCopy(start)
		}
		e.load(start, end)
		e.filter.Apply(kind, e.text[start:end], start-first)
		e.sampled.Parse(&e.blocks.list, e.text, start, end)
		e.coded = e.blocks.append(e.coded[:0], kind, end-start, last-start, true)
		if len(dst)+len(e.coded) >= limit || e.Runner.Err() != nil {
			e.Runner.Advance(last - start)
			e.load(first, last) // later matches must see the stored bytes, unfiltered
			return dst, false
		}
		dst = append(dst, e.coded...)
		if e.level.favoursSpeed {
			e.earn(len(e.coded))
		}
		e.Runner.Advance(end - start)
	}
	return dst, true
}

// earn lets later blocks grow by a small share of a block's coded bytes, for speed.
func (e *Encoder) earn(coded int) {
	const bytesPerSpare = 320
	e.unearned += coded
	e.blocks.allowance += e.unearned / bytesPerSpare
	e.unearned %= bytesPerSpare
}

// load brings a stretch of the copy up to date, with the bytes that the parsers
// read after it. Stale ones would make the output depend on an earlier window.
func (e *Encoder) load(start, end int) {
	if e.copied {
		stretch := e.text[start : end+lookahead]
		clear(stretch[copy(stretch, e.src[start:]):])
	}
}

// blockWriter codes the blocks that a parser puts in its list.
type blockWriter struct {
	list      seq.List
	sequences seq.Encoder
	streams   lanes.Encoder
	allowance int // the bytes that may be spent on leaving streams raw
}

// append codes the block just parsed, with left bytes of its piece to go. With skim
// set, a stream that looks like noise is not counted.
func (w *blockWriter) append(dst []byte, kind calls.Kind, size, left int, skim bool) []byte {
	l := &w.list
	h := header{seq.Block{Size: size, Count: l.Count, LiteralCount: l.LiteralCount, LowBits: l.LowBits()}, kind}
	dst = h.appendTo(dst, left)
	s := &w.sequences
	extra := s.Encode(l, h.LowBits)
	for _, symbols := range [...][]byte{l.Literals[:l.LiteralCount], s.Tokens[:l.Count], s.Offsets[:l.Count]} {
		if skim && seq.IsNoise(symbols) {
			dst = append(append(dst, byte(lanes.Raw)), symbols...)
		} else {
			dst = w.streams.AppendQuick(dst, symbols, &w.allowance)
		}
	}
	return append(dst, extra...)
}
