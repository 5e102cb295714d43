package sampled

import (
	"encoding/binary"
	"math/bits"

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
		gap := findRepeat((*stretch)(text[done+1:]), (*stretch)(text[done+1-repeated:]))
		from := done + 1 + gap
		if gap < repeatStarts && from <= start && (from+seq.MinMatch <= start || offset != repeated) {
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

// stretch is the start of a gap, as far as repeats are looked for.
type stretch = [16]byte

// repeatStarts is how many places in a stretch have MinMatch bytes within it.
const repeatStarts = len(stretch{}) - (seq.MinMatch - 1)

// findRepeat returns the first place at which MinMatch bytes are equal, or else repeatStarts.
func findRepeat(a, b *stretch) int {
	return bits.TrailingZeros64(^unequalTriples(unequalBytes(a, b, 0)|unequalBytes(a, b, 8)<<8) | 1<<repeatStarts)
}

// unequalBytes has a bit for each of the eight bytes from at that differs.
func unequalBytes(a, b *stretch, at int) uint64 {
	differing := binary.LittleEndian.Uint64(a[at:]) ^ binary.LittleEndian.Uint64(b[at:])
	return (differing | (differing&wide.lows + wide.lows)) & wide.tops * wide.gather >> 56
}

func unequalTriples(unequal uint64) uint64 { return unequal | unequal>>1 | unequal>>2 }

// settlePlain is the common case of settlePortable, in a loop with no calls. It
// adds candidates as they are, from i on, and stops at one that may need more.
//
//go:noinline
func (p *Parser) settlePlain(list *seq.List, i, last, done int) (_, _ int) {
	const size = len(stretch{})
	text, repeated := p.text, uint32(list.LastOffset())
	for at := uint32(done); i < last; i = p.next(i) {
		// The run is max(gap, 0), which the compiler would turn into a branch.
		gap := p.starts[i] - int32(at)
		run := uint32(gap &^ (gap >> 31))
		length, offset := p.ends[i]-int32(at+run), uint32(p.offsets[i])
		if run > uint32(size) || length < seq.MinMatch {
			break
		}
		n, source := list.Count, int(at+1-repeated)
		list.Runs[n], list.Lengths[n], list.Offsets[seq.History+n] = run, uint32(length), offset
		here, there := (*[size + 1]byte)(text[at:int(at)+size+1]), (*stretch)(text[source:source+size])
		*(*stretch)(list.Literals[uint(list.LiteralCount)%seq.MaxBlock:]) = stretch(here[:])

		// Bit k is for the byte at+k. A repeat matters if it fits in the gap, or if
		// nothing is seen to stop it before the end of a candidate with another offset.
		unequal := unequalBytes((*stretch)(here[1:]), there, 0)<<1 | unequalBytes((*stretch)(here[1:]), there, 8)<<9 | 1
		fitting := ^unequalTriples(unequal) & (lowBits[run] >> 2)
		obstacles := unequal&(lowBits[min(run+uint32(length), 31)]-lowBits[run]) | uint64(one(offset == repeated))
		if fitting|uint64(one(obstacles == 0)) != 0 { // one branch, not two
			break
		}
		list.Count, list.LiteralCount = n+1, list.LiteralCount+int(run)
		at, repeated = uint32(p.ends[i]), offset
		done = int(at)
	}
	return i, done
}

// lowBits[n] has so many bits set.
var lowBits = func() (masks [32]uint64) {
	for n := range masks {
		masks[n] = 1<<n - 1
	}
	return masks
}()
