package lz

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/lanes"
	"github.com/huffar/huffar/codec/internal/lz/calls"
	"github.com/huffar/huffar/codec/internal/lz/sampled"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// Encoder codes the pieces of one window in order. Reset makes it ready for use.
type Encoder struct {
	level *level
	src   []byte // the window as the caller gave it
	done  int    // how much of it is coded

	// text is the window as a decoder will have it, filtered, with seq.Slack bytes
	// on either side so that the parsers need not mind its edges. It is filled
	// a block at a time.
	text []byte

	filter    calls.Filter
	sampled   sampled.Parser
	list      seq.List
	sequences seq.Encoder
	streams   lanes.Encoder
	block     []byte
}

// Reset starts a window, at a level from 1 to 9.
func (e *Encoder) Reset(window []byte, level int) {
	e.level, e.src, e.done = &levels[level], window, 0
	size := len(window) + 2*seq.Slack
	if size > cap(e.text) && len(window) > seq.MaxBlock {
		// Segments fall a little short of the level's size, each by its own amount.
		e.text = make([]byte, max(size, e.level.window+2*seq.Slack))
	}
	e.text = slices.Grow(e.text[:0], size)[:size]
	e.sampled.Reset(e.level.sampled, len(window))
}

// Release lets go of the caller's window.
func (e *Encoder) Release() { e.src = nil }

// Append appends the coded form of the window's next size bytes to dst. If that
// is no shorter than they are, it reports false, and the caller must store them
// in place of whatever was appended.
func (e *Encoder) Append(dst []byte, size int) (_ []byte, shrunk bool) {
	first, last, limit := e.done, e.done+size, len(dst)+size
	e.done = last
	for start := first; start < last; start += seq.MaxBlock {
		end := min(last, start+seq.MaxBlock)
		block := e.load(start, end)
		kind := calls.Detect(block)
		e.filter.Apply(kind, block, start-first)
		e.sampled.Parse(&e.list, e.text, start, end)
		e.block = e.appendBlock(e.block[:0], &e.list, kind, len(block), last-start)
		if len(dst)+len(e.block) >= limit {
			e.load(first, last) // later matches must see the stored bytes, unfiltered
			return dst, false
		}
		dst = append(dst, e.block...)
	}
	return dst, true
}

// load copies a stretch of the window into text. What follows it is cleared, or
// the output would depend on an earlier window.
func (e *Encoder) load(start, end int) []byte {
	window := e.text[seq.Slack:]
	copy(window[start:], e.src[start:end])
	clear(window[end : end+seq.Slack])
	return window[start:end]
}

// appendBlock codes a parsed block, with left bytes of its piece to go.
func (e *Encoder) appendBlock(dst []byte, l *seq.List, kind calls.Kind, size, left int) []byte {
	h := header{seq.Block{Size: size, Count: l.Count, LiteralCount: l.LiteralCount, LowBits: l.LowBits()}, kind}
	dst = h.appendTo(dst, left)
	s := &e.sequences
	extra := s.Encode(l, h.LowBits)
	for _, symbols := range [...][]byte{l.Literals[:l.LiteralCount], s.Tokens[:l.Count], s.Offsets[:l.Count]} {
		if len(symbols) > 0 {
			dst = e.streams.Append(dst, symbols)
		}
	}
	return append(dst, extra...)
}
