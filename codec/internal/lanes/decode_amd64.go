//go:build !purego

package lanes

import "github.com/huffar/huffar/codec/internal/prefix"

// laneState is the queues in a form that vectors refill and scalar code decodes.
type laneState struct {
	taken [laneCount]uint64 // the last bytes that the lane took, the newest lowest
	room  [laneCount]uint16 // maxQueued minus the bits queued

	// What the steps of a round hand on.
	aligned [laneCount]uint64       //nolint:unused // the queued bits, at the top
	pairs   [quad][laneCount]uint16 //nolint:unused // from the lookups
	fresh   [laneCount]uint16       //nolint:unused // how many bits the refill brings
	spent   [laneCount]uint16       //nolint:unused // how many bits of taken are then not queued
	rows    [laneCount / 2]uint32   //nolint:unused // of the table of shuffles, for two lanes each

	// The end of a stream, with room for the loads of a round that starts in its last byte.
	tail [2 * roundReach]byte
}

// decodeRounds is lookupTable.decodeRounds, from the start of src with empty queues.
func (l *laneState) decodeRounds(t *lookupTable, dst, src []byte) int {
	for lane := range l.room {
		l.room[lane] = maxQueued
	}
	done, at := decodeRoundsAVX2(l, t, dst, src)
	if done < len(dst) {
		// Stale bytes follow the copy. A refill that reaches them ends past src.
		left := copy(l.tail[:], src[at:])
		_, more := decodeRoundsAVX2(l, t, dst[done:], l.tail[:left+roundReach])
		at += more
	}
	for lane, room := range &l.room {
		t.queues[lane] = (l.taken[lane]<<1 | 1) << ((63 - maxQueued + room) & 63)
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
