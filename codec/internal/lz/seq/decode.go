package seq

import (
	"errors"
	"slices"
)

var (
	errToken        = errors.New("token names no class (rule M10)")
	errOffsetSymbol = errors.New("offset symbol names no class (rule M11)")
	errExtraBits    = errors.New("extra bits run past the end of the piece (rule M12)")
	errPadding      = errors.New("padding after the extra bits is not zero (rule M13)")
	errLiterals     = errors.New("runs take more literals than the block has (rule M14)")
	errSize         = errors.New("literals and matches do not add up to the block's size (rule M15)")
	errOffset       = errors.New("match starts before the segment (rule M16)")
)

// Nowhere is the position to decode at when there is no window: it is beyond
// the reach of any offset.
const Nowhere = 1 << 30

// batch is a stretch of sequences, ready for copying.
type batch struct {
	runs    [batchSize]uint32
	lengths [batchSize]uint32
	sources [batchSize]int32 // where each match starts in the window
	history [group]uint32    // the latest offsets, the newest last

	// The AVX2 kernel expands the next batch here, while it copies this one.
	stagedRuns, stagedLengths, stagedPlaces [batchSize]uint32 //nolint:unused // by the assembly
	idle                                    [64]byte          //nolint:unused // by the assembly: a vector to read, and one to write
}

// cursor is how far decoding has come in each of a block's parts.
type cursor struct {
	bit, pos, literals int
}

// Block says what a Decoder is to make of the symbols and literals it was given.
type Block struct {
	Start, Size  int // place in the window
	Count        int // sequences
	LiteralCount int
	LowBits      uint
}

// extraReach bounds what the kernels read of the extra bits for one batch.
const extraReach = batchSize*maxExtraBytes + Slack

// Decoder turns symbols and literals back into bytes. It works in batches, each
// first expanded and checked as a whole, then copied with no checks. Copying waits
// for the next batch, so that a kernel can do it in the same loops as the expanding.
type Decoder struct {
	batch batch
	Symbols
	Literals [MaxBlock + Slack]byte
	tail     [extraReach]byte
	expansion
}

// Decode writes block b into window, and may spoil up to Slack bytes of window
// after it. With a nil window it only checks. The extra bits start extra and must
// end within limit bytes; Decode returns how many bytes they took.
func (d *Decoder) Decode(window []byte, b Block, extra []byte, limit int) (int, error) {
	// A whole number of groups is made up with sequences that have no extra bits.
	clear(d.Tokens[b.Count:][:group])
	clear(d.Offsets[b.Count:][:group])
	for i := range d.batch.history {
		d.batch.history[i] = 1
	}
	at, end := cursor{pos: b.Start}, b.Start+b.Size
	var held span // checked, and not yet copied
	for first := 0; first < b.Count; first += batchSize {
		n := min(batchSize, b.Count-first)
		padding := -n & (group - 1)
		skipped := at.bit / 8
		source := extra[skipped:]
		if len(source) < n*maxExtraBytes+Slack {
			copy(d.tail[:], source) // what follows is stale, and only an overrun reads it
			source = d.tail[:]
		}
		next, ok := d.copyAndExpand(window, held, first, n+padding, source, cursor{at.bit % 8, at.pos, at.literals}, b.LowBits)
		next.bit += skipped * 8
		next.pos -= padding * MinMatch
		switch {
		case !ok || next.bit > limit*8:
			return 0, d.explain(first, n, b.LowBits, next.bit > limit*8)
		case next.literals > b.LiteralCount:
			return 0, errLiterals
		case next.pos > end:
			return 0, errSize
		}
		if window != nil {
			held = span{n, at, next}
		}
		at = next
	}
	if end-at.pos != b.LiteralCount-at.literals {
		return 0, errSize
	}
	if at.bit%8 != 0 && extra[at.bit/8]>>(at.bit%8) != 0 {
		return 0, errPadding
	}
	if window != nil {
		d.copyBatch(window, held)
		copy(window[at.pos:end], d.Literals[at.literals:])
	}
	return (at.bit + 7) / 8, nil
}

// explain names the fault in a batch that the kernel refused.
func (d *Decoder) explain(first, n int, lowBits uint, overrun bool) error {
	switch {
	case slices.Max(d.Tokens[first:first+n]) >= RunClasses*LengthClasses:
		return errToken
	case int(slices.Max(d.Offsets[first:first+n])) >= History+offsetClasses<<lowBits:
		return errOffsetSymbol
	case overrun:
		return errExtraBits
	}
	return errOffset
}
