//go:build !purego

package lanes

import (
	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/prefix"
)

// The assembly sees only this package's constants.
const maxLength = prefix.MaxLength //nolint:unused // by the assembly

// decodeKernels is the working memory of the NEON decoder.
type decodeKernels struct {
	lanes    laneState
	byLength symbolLists
}

// laneState is the queues in a form that vectors can refill.
type laneState struct {
	unread [laneCount]uint8  // how many of the lowest bits of taken are queued
	taken  [laneCount]uint64 // the last bytes that the lane took, the newest lowest

	// work holds a lane's queued bits at the top, and then the four pairs that they give.
	work [laneCount]uint64 //nolint:unused // by the assembly
}

// symbolLists sorts a code's symbols by their lengths.
type symbolLists struct {
	sizes   [16]uint16               //nolint:unused // by the assembly
	symbols [maxLength + 1][256]byte //nolint:unused // by the assembly
}

// refillShuffles[a+8*b] moves a bytes into one lane's word and the b after them into
// the next lane's. It indexes those two words, followed by 16 bytes of the stream.
var refillShuffles = func() (shuffles [64][16]byte) {
	for row := range shuffles {
		end := 16
		for lane, n := range [2]int{row % 8, row / 8} {
			end += n
			for i := range 8 {
				from := 8*lane + i - n
				if i < n {
					from = end - 1 - i
				}
				shuffles[row][8*lane+i] = byte(from)
			}
		}
	}
	return shuffles
}()

func (d *Decoder) prepare() {
	c, t := &d.code, &d.table
	if cpu.Active() == cpu.Portable {
		t.fill(c, d.rounds > 0)
		return
	}
	fillNEON(t, &d.kernels.byLength, &c.Symbols, &c.Lengths, c.Size, d.rounds > 0)
}

func (d *Decoder) decodePlain(dst, src []byte, bit uint) uint {
	t := &d.table
	if cpu.Active() == cpu.Portable || len(dst) < minScouted {
		return t.decodePlain(dst, src, bit)
	}
	// Neither reader goes further than the longest codes would take it. It loads the
	// eight bytes after a window of up to eight.
	codes, skipped := src[bit/8:], bit&^7
	if len(codes) < plainBytes(len(dst))+16 {
		// Stale bytes follow the copy. A code that reaches them ends past src.
		copy(d.plain[:], codes)
		codes = d.plain[:]
	}
	strides := len(dst) / 2 / stride
	bit = decodeBesideScalar(t, dst[:strides*stride], &codes[0], bit%8)
	dst, bit = t.joinScout(dst[strides*stride:], codes, bit, strides)
	return skipped + t.decodePlain(dst, codes, bit)
}

func (d *Decoder) decodeRounds(dst, src []byte) int {
	t, l := &d.table, &d.kernels.lanes
	if cpu.Active() == cpu.Portable {
		t.queues.reset()
		return t.decodeRounds(dst, src, 0)
	}
	clear(l.unread[:])
	var padded [roundReach]byte
	at := 0
	for ; len(dst) > 0 && at <= len(src); dst = dst[roundSymbols:] {
		next := src[at:]
		if len(next) < roundReach {
			clear(padded[copy(padded[:], next):])
			next = padded[:]
		}
		at += decodeRoundNEON(l, t, (*[roundSymbols]byte)(dst), (*[roundReach]byte)(next), &refillShuffles)
	}
	for lane, unread := range &l.unread {
		t.queues[lane] = (l.taken[lane]<<1 | 1) << (^unread & 63)
	}
	return at
}

// fillNEON is lookupTable.fill, for the fields of a complete prefix.Code.
//
//go:noescape
func fillNEON(t *lookupTable, lists *symbolLists, symbols, lengths *[256]uint8, size int, woven bool)

// decodeBesideScalar is lookupTable.decodeBeside, for one or more strides.
//
//go:noescape
func decodeBesideScalar(t *lookupTable, dst []byte, src *byte, bit uint) uint

// decodeRoundNEON is lookupTable.decodeRound. Its last load starts after the refills
// of 62 lanes and takes 16 bytes, which is within roundReach.
//
//go:noescape
func decodeRoundNEON(l *laneState, t *lookupTable, dst *[roundSymbols]byte, src *[roundReach]byte, shuffles *[64][16]byte) int
