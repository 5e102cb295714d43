//go:build !purego

package lanes

import "github.com/huffar/huffar/codec/internal/prefix"

// laneState is the queues in a form that vectors refill and scalar code decodes.
//
// The low half of a lane's cursor is the control word with which BEXTR takes the next
// MaxLength bits from the lane's queue. Subtracting the step for those bits moves the
// cursor past the code, and takes the symbol from its high half. A step has the code's
// length in byte 0, and the symbol in byte 2 or, in the second table, in byte 3. So the
// difference of two cursors that are two lookups apart holds both symbols.
type laneState struct {
	steps   [2][1 << prefix.MaxLength]uint32 //nolint:unused // by the assembly
	taken   [laneCount]uint64                // the last bytes that the lane took, the newest lowest
	cursors [3][laneCount]uint32             // after a round's refill, its second lookup, and its last

	fresh [laneCount]uint32     //nolint:unused // how many bits the refill brings
	rows  [laneCount / 2]uint64 //nolint:unused // in the low half, that of the table of shuffles for two lanes

	// The end of a stream, with room for the loads of a round that starts in its last byte.
	tail [2 * roundReach]byte
}

// emptyCursor is the cursor of an empty queue. Each queued bit adds one.
const emptyCursor = prefix.MaxLength<<8 - prefix.MaxLength

// decodeRounds is lookupTable.decodeRounds, from the start of src with empty queues.
func (l *laneState) decodeRounds(t *lookupTable, dst, src []byte) int {
	widenPairsAVX2(l, t)
	cursors := &l.cursors[len(l.cursors)-1]
	for lane := range cursors {
		cursors[lane] = emptyCursor
	}
	done, at := decodeRoundsAVX2(l, dst, src)
	if done < len(dst) {
		// Stale bytes follow the copy. A refill that reaches them ends past src.
		left := copy(l.tail[:], src[at:])
		_, more := decodeRoundsAVX2(l, dst[done:], l.tail[:left+roundReach])
		at += more
	}
	for lane, cursor := range cursors {
		queued := cursor - emptyCursor // in its low half
		t.queues[lane] = (l.taken[lane]<<1 | 1) << ((63 - queued) & 63)
	}
	return at
}

// scoutCount is as many as there are registers for.
const scoutCount = 4

// scouts each take an equal share of a plain string, as [scout] explains. The first
// starts where the string does.
type scouts struct {
	symbols [scoutCount][scoutSymbols]byte
	starts  [scoutCount][scoutStrides + 1]uint32
}

const (
	scoutStrides = maxPlain / scoutCount / stride
	scoutSymbols = scoutStrides * stride
)

// decodePlain is lookupTable.decodePlain, for a src that would hold the longest codes
// and plainSlack. No scout starts or ends further on than those would take it.
func (s *scouts) decodePlain(t *lookupTable, dst, src []byte, bit uint) uint {
	strides := len(dst) / scoutCount / stride
	for i := range s.starts {
		s.starts[i][0] = uint32(bit + uint(i*strides*stride)*t.mean>>prefix.MaxLength)
	}
	scoutScalar(s, t, &src[0], strides)
	for i := range s.starts {
		dst, bit = t.join(dst, src, bit, s.symbols[i][:], s.starts[i][:strides+1])
	}
	return t.decodePlain(dst, src, bit)
}
