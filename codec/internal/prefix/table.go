package prefix

import (
	"errors"
	"math/bits"
)

// MaxTableBytes bounds a table: no token takes more than maxTokenCode bits for
// each symbol that it covers.
const MaxTableBytes = (longestBits + 256*maxTokenCode + 7) / 8

var (
	errIncomplete = errors.New("code table passes symbol 255 before the code is complete (rule H3)")
	errOverfull   = errors.New("code table has more codes than fit (rule H4)")
	errLongest    = errors.New("code table has no code of its longest length (rule H5)")
)

// StartsTable reports whether a table can start with b.
func StartsTable(b byte) bool {
	longest := b >> (8 - longestBits)
	return longest >= 1 && longest <= MaxLength
}

// WriteTable writes the table of a complete code at the start of buf, which has
// room for MaxTableBytes and WriteSlack, and returns a Writer for what follows.
func (c *Code) WriteTable(buf []byte) Writer {
	var longest uint8
	for _, length := range c.Lengths[:c.Size] {
		longest = max(longest, length)
	}
	w := Writer{}.Put(buf, uint64(longest), longestBits)
	context, next := uint8(atStart), uint8(0)
	for i, s := range c.Symbols[:c.Size] {
		gap, drop := s-next, longest-c.Lengths[i]
		next = s + 1
		var gapWord Word
		if gap > 0 {
			extra := uint(bits.Len8(gap) - 1)
			gapWord = tokenWords[context%contextCount][firstGap+extra]
			gapWord += Word(gap)<<1<<(63-extra)>>gapWord.Len() + Word(extra)
			context = afterGap
		}
		dropWord := tokenWords[context%contextCount][drop]
		n := gapWord.Len() + dropWord.Len()
		w = w.Put(buf, uint64((gapWord|dropWord>>(gapWord&63))>>(-n&63)), n)
		context = min(drop, afterDeep)
	}
	return w
}

// TableBytes returns the size of the table of a complete code, rounded up.
func (c *Code) TableBytes() int {
	var buf [MaxTableBytes + WriteSlack]byte
	return int(c.WriteTable(buf[:]).Bit+7) / 8
}

// ReadTable sets c from the table at the start of src, whose first byte must pass
// StartsTable, and returns how many bits it read. If that is more than src has,
// the table is cut off, whatever the error.
func (c *Code) ReadTable(src []byte) (bit uint, err error) {
	clear(c.Lengths[:])
	longest := src[0] >> (8 - longestBits)
	// Two fields start high, so that their top bits say when to stop: covered
	// reads as 256 + the last symbol, and space as codeSpace when it is full.
	const pastSymbols, full = 512 << tallyCovered, codeSpace << tallySpace
	sum := longestBits + 255<<tallyCovered + (codeSpace-tally(1)<<longest)<<tallySpace
	token := tally(atStart << tallyContext)
	for sum&(pastSymbols|full) == 0 {
		bit = sum.field(tallyBits, tallySize)
		window := Peek(src, bit/8) << (bit % 8)
		for last := bit + 64 - 7 - maxTokenBits; sum&(pastSymbols|full) == 0 && sum.field(tallyBits, tallySize) <= last; {
			context := token >> (tallyContext - maxTokenCode) & ((contextCount - 1) << maxTokenCode)
			token = tokenLookup[uint64(context)|window>>(64-maxTokenCode)]
			window = bits.RotateLeft64(window, int(token&63))
			i := uint8(sum >> tallySize)
			sum += token + tally(uint8(window)&(uint8(token>>tallyCovered)-1))<<tallyCovered
			// What a gap stores here is overwritten by the drop that follows it.
			c.Symbols[i], c.Lengths[i] = uint8(sum>>tallyCovered), longest-uint8(token>>tallyDrop)
		}
	}
	c.Size = int(sum.field(tallySize, tallyCovered))
	switch {
	case sum&pastSymbols != 0:
		err = errIncomplete
	case sum.field(tallySpace, tallyLongest) > codeSpace:
		err = errOverfull
	case sum.field(tallyLongest, tallyContext) == 0:
		err = errLongest
	}
	return sum.field(tallyBits, tallySize), err
}
