package sampled

import (
	"encoding/binary"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/marks"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// settlePortable follows the links up to the candidate at last, and adds that
// chain to list, which is complete up to done. It returns how far it is complete then.
//
// Sampling misses most short matches. The ones worth having repeat the last
// offset, so that is tried on each gap, after the byte that stopped the last match.
func (p *Parser) settlePortable(list *seq.List, last, done, limit int) int {
	text := p.text
	for i := p.next(0); i < last; {
		i, done = p.settlePlain(list, i, last, done)
		if i >= last {
			break
		}
		start, end, offset := max(int(p.starts[i]), done), int(p.ends[i]), int(p.offsets[i])
		if end-start < seq.MinMatch {
			i = p.next(i)
			continue
		}
		spent := true
		repeated := list.LastOffset()
		found := findRepeat(seq.Load(text, done+1) ^ seq.Load(text, done+1-repeated))
		from := done + 1 + bits.TrailingZeros64(found)/8
		if found != 0 && from <= start && (from+seq.MinMatch <= start || offset != repeated) {
			to := from + seq.MatchLength(text, from-repeated, from, min(limit-from, seq.MaxMatch))
			if to >= end {
				start, end, offset = from, to, repeated // it does the candidate's work
			} else if start-from >= seq.MinMatch {
				start, end, offset, spent = from, min(to, start), repeated, false
			}
		}
		list.Add(text[done:start], end-start, offset)
		done = end
		if spent {
			i = p.next(i)
		}
	}
	return done
}

// next returns the candidate that follows i in the cheapest chain.
func (w *work) next(i int) int { return i + int(uint8(w.totals[i])) }

// repeatStarts is how many places in a gap are tried: those whose first MinMatch
// bytes lie within one word.
const repeatStarts = 8 - (seq.MinMatch - 1)

// findRepeat sets the top bit of each byte that starts three zero bytes in differing.
func findRepeat(differing uint64) uint64 {
	return marks.IsZero(differing|differing>>8|differing>>16) & (marks.Ones * 0x80 >> (64 - 8*repeatStarts))
}

// settlePlain is the common case of settlePortable, in a loop with no calls. It
// adds candidates as they are, from i on, and stops at one that may need more.
//
//go:noinline
func (p *Parser) settlePlain(list *seq.List, i, last, done int) (_, _ int) {
	const shortRun = 16
	text, repeated := p.text, uint32(list.LastOffset())
	at := uint32(done)
	for ; i < last; i = p.next(i) {
		start, end, offset := max(uint32(p.starts[i]), at), uint32(p.ends[i]), uint32(p.offsets[i])
		run := start - at
		if run > shortRun || end < start+seq.MinMatch {
			break
		}
		literals := (*[shortRun]byte)(text[at : int(at)+shortRun])
		*(*[shortRun]byte)(list.Literals[uint(list.LiteralCount)%seq.MaxBlock:]) = *literals
		found := findRepeat(binary.LittleEndian.Uint64(literals[1:]) ^ seq.Load(text, int(at+1-repeated)))
		tail := (seq.Load(text, int(end-seq.MinMatch)) ^ seq.Load(text, int(end-seq.MinMatch-repeated))) << 40
		tail |= uint64(one(offset == repeated))
		slack := run - seq.MinMatch
		if tail == 0 {
			slack = run
		}
		if found&within[(slack+seq.MinMatch)%32] != 0 {
			break
		}
		n := list.Count
		list.Runs[n], list.Lengths[n], list.Offsets[seq.History+n] = run, end-start, offset
		list.Count, list.LiteralCount = n+1, list.LiteralCount+int(run)
		at, repeated = end, offset
	}
	return i, int(at)
}

// within[n+MinMatch] has the first n bytes set.
var within = func() (masks [32]uint64) {
	for n := range masks[seq.MinMatch:] {
		masks[n+seq.MinMatch] = 1<<(8*n) - 1
	}
	return masks
}()
