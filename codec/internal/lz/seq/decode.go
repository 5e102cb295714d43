package seq

import (
	"encoding/binary"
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

// batch is a stretch of sequences, ready for copying. Assembly relies on its layout.
type batch struct {
	runs    [batchSize]uint32
	lengths [batchSize]uint32
	sources [batchSize]int32 // where each match starts in the window
	history [group]uint32    // the latest offsets, the newest last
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
// first expanded and checked as a whole, then copied with no checks.
type Decoder struct {
	batch batch
	Symbols
	Literals [MaxBlock + Slack]byte
	tail     [extraReach]byte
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
	for first := 0; first < b.Count; first += batchSize {
		n := min(batchSize, b.Count-first)
		padding := -n & (group - 1)
		skipped := at.bit / 8
		source := extra[skipped:]
		if len(source) < n*maxExtraBytes+Slack {
			copy(d.tail[:], source) // what follows is stale, and only an overrun reads it
			source = d.tail[:]
		}
		next, ok := d.expand(first, n+padding, source, cursor{at.bit % 8, at.pos, at.literals}, b.LowBits)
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
			d.copyBatch(window, n, at, next)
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

// expandPortable fills the batch with n sequences. It reports false if a symbol
// has no class, and then the cursor means nothing, or if a match starts before
// the window. No sum overflows: a batch adds less than 2^27 to a position.
func (d *Decoder) expandPortable(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	var offsets [History + batchSize]uint32
	b := &d.batch
	copy(offsets[:], b.history[group-History:])
	symbols := d.Offsets[first : first+n]
	codes := &offsetCodes[min(lowBits, 1)]
	bit, pos, literals, faults := uint(at.bit), uint32(at.pos), uint32(at.literals), uint32(0)
	lowBits &= 31
	for i, token := range d.Tokens[first : first+n] {
		i &= batchSize - 1
		field := binary.LittleEndian.Uint64(extra[bit/8:bit/8+8]) >> (bit % 8)
		t, o := &tokenCodes[token], &codes[symbols[i]]
		run := uint32(t.run) + uint32(field)&t.runMask
		length := uint32(t.length) + uint32(field>>(t.runWidth&63))&uint32(t.lengthMask)
		// Exactly one of the two terms is the offset, and the other is zero.
		offsets[History+i] = 0
		offset := offsets[i+int(o.place)] + o.base + uint32(field>>(t.width&63))&o.mask<<lowBits
		offsets[History+i] = offset
		bit += uint(t.width + o.width)
		literals += run
		pos += run
		faults |= (pos - offset) | uint32(int32(t.fault|o.fault))
		b.runs[i], b.lengths[i], b.sources[i] = run, length, int32(pos-offset)
		pos += length
	}
	copy(b.history[group-History:], offsets[n:])
	return cursor{int(bit), int(pos), int(literals)}, int32(faults) >= 0
}

// tokenCode and offsetCode spell out each symbol for expandPortable. A fault of
// -1 marks a symbol that has no class.
type tokenCode struct {
	runMask                 uint32
	run, length, lengthMask uint16
	runWidth, width         uint8
	fault                   int8
}

type offsetCode struct {
	base, mask uint32
	width      uint8
	place      uint8 // of a repeated offset in the history, oldest first; History for a new one
	fault      int8
}

var (
	tokenCodes  = spellTokens()
	offsetCodes = [2][256]offsetCode{spellOffsets(0), spellOffsets(AlignedBits)}
)

func spellTokens() (codes [256]tokenCode) {
	for token := range codes {
		if token >= RunClasses*LengthClasses {
			codes[token].fault = -1
			continue
		}
		r, m := runClasses[token/LengthClasses], lengthClasses[token%LengthClasses]
		codes[token] = tokenCode{
			run: uint16(r.base()), runMask: 1<<r.width() - 1, runWidth: uint8(r.width()),
			length: uint16(m.base()), lengthMask: 1<<m.width() - 1, width: uint8(r.width() + m.width()),
		}
	}
	return codes
}

func spellOffsets(lowBits uint) (codes [256]offsetCode) {
	low := uint32(1)<<lowBits - 1
	for symbol := range codes {
		n := uint32(symbol - History)
		switch width := n >> lowBits; {
		case symbol < History:
			codes[symbol].place = uint8(History - 1 - symbol)
		case width < offsetClasses:
			codes[symbol] = offsetCode{base: 1<<width<<lowBits + n&low - low, mask: 1<<width - 1, width: uint8(width), place: History}
		default:
			codes[symbol].fault = -1
		}
	}
	return codes
}
