package prefix

import (
	"encoding/binary"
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
	context, next := uint32(atStart), uint32(0)
	for i, s := range c.Symbols[:c.Size] {
		// An empty gap has a code of no bits, so there is no branch to mispredict.
		// Any other sets all three bits of the context, which makes it afterGap.
		gap, drop := uint32(s)-next, uint32(longest-c.Lengths[i])
		g := gapCodes[context%contextCount][bits.Len8(uint8(gap))]
		d := dropCodes[(context|-gap>>29&afterGap)%contextCount][drop%16]
		w = w.Put(buf, uint64((g.bits+gap)<<(d.n&31)|d.bits), uint(g.n+d.n))
		context, next = min(drop, afterDeep), uint32(s)+1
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
	if len(src) < len(paddedTable{}) {
		var padded paddedTable
		copy(padded[:], src)
		src = padded[:]
	}
	start := longestBits + 255<<tallyCovered + (codeSpace-tally(1)<<longest)<<tallySpace
	sum := c.readTokens((*paddedTable)(src), start, longest)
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

// paddedTable holds any table, valid or not, and the loads that read its end.
type paddedTable = [MaxTableBytes + 16]byte

// Two fields of a table's tally start high, so that their top bits say when to
// stop: covered reads as 256 + the last symbol, and space as codeSpace when full.
const (
	pastSymbols = 512 << tallyCovered
	spaceFull   = codeSpace << tallySpace
)

// readTokensPortable adds tokens to sum, and their codes to c, until sum says stop.
func (c *Code) readTokensPortable(src *paddedTable, sum tally, longest uint8) tally {
	token := tally(atStart << tallyContext)
	for {
		bit := sum.field(tallyBits, tallySize)
		window := binary.BigEndian.Uint64(src[bit/8:]) << (bit % 8)
		for last := bit + 64 - 7 - maxTokenBits; sum.field(tallyBits, tallySize) <= last; {
			context := token >> (tallyContext - maxTokenCode) & ((contextCount - 1) << maxTokenCode)
			token = tokenLookup[uint64(context)|window>>(64-maxTokenCode)]
			window = bits.RotateLeft64(window, int(token&63))
			i := uint8(sum >> tallySize)
			sum += token + tally(uint8(window)&(uint8(token>>tallyCovered)-1))<<tallyCovered
			// What a gap stores here is overwritten by the drop that follows it.
			c.Symbols[i], c.Lengths[i] = uint8(sum>>tallyCovered), longest-uint8(token>>tallyDrop)
			if sum&(pastSymbols|spaceFull) != 0 {
				return sum
			}
		}
	}
}
