package patch

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	nearKey    = 8 // bytes that are hashed
	nearBits   = 14
	nearRange  = 4 << 10 // on either side of a difference
	nearStride = 2
	multiplier = 0x9e3779b97f4a7c15
)

// nearTable has every other position of a range of the source, around the latest difference.
type nearTable struct {
	slots      []int64 // a position plus 1
	start, end int64   // the range that was added last
}

func (t *nearTable) reset() {
	if t.end > 0 {
		clear(t.slots)
	}
	t.start = 0
	t.end = 0
}

// cover adds the positions of a range, unless they have just been added.
func (t *nearTable) cover(e *Encoder, start, end int64) {
	start = max(start, 0)
	end = min(end, e.size)
	if start >= t.start && end <= t.end {
		return
	}
	end = min(end+256, e.size) // saves coming here for each byte
	if t.slots == nil {
		t.slots = make([]int64, 1<<nearBits)
	}
	at := start
	if start >= t.start && start <= t.end {
		at = t.end
	}
	t.start = start
	t.end = end
	for at < end {
		w := e.windowAt(at)
		stop := min(end-w.start, int64(len(w.data))-nearKey+1)
		for i := (at - w.start) &^ (nearStride - 1); i < stop; i += nearStride {
			t.slots[nearSlot(w.data[i:])] = w.start + i + 1
		}
		at = at&^(WindowSize-1) + WindowSize
	}
}

func nearSlot(b []byte) uint64 { return binary.LittleEndian.Uint64(b) * multiplier >> (64 - nearBits) }

// lookup returns a position that may start like b, or -1.
func (t *nearTable) lookup(b []byte) int64 {
	if t.slots == nil {
		return -1
	}
	return t.slots[nearSlot(b)] - 1
}

// farTable has evenly spaced samples of the whole source. A slot holds a position plus 1,
// below some bits of the hash, so that a miss seldom costs a look at the source.
type farTable struct {
	slots []uint64 // empty until the first lookup
	key   int      // bytes that are hashed
	shift int
}

const (
	maxFarBits   = 22
	positionBits = 40
)

// MaxSourceSize is the size of the largest file that an Encoder can copy from.
const MaxSourceSize = 1<<positionBits - 1

func (t *farTable) build(source Source) {
	stride := int64(8)
	for source.Size()/stride > 1<<maxFarBits*3/4 {
		stride *= 2
	}
	t.key = 16
	if source.Size() > MaxWindows*WindowSize {
		t.key = 64 // short matches are not worth their windows
	}
	slotBits := min(maxFarBits, bits.Len64(uint64(source.Size()/stride))+1)
	t.shift = 64 - slotBits
	t.slots = slices.Grow(t.slots, 1<<slotBits)[:1<<slotBits]
	clear(t.slots)
	source.Scan(func(offset int64, data []byte) {
		for i := 0; i+t.key <= len(data); i += int(stride) {
			h := t.hash(data[i:])
			t.slots[h>>t.shift] = h>>16<<positionBits | uint64(offset+int64(i)+1)
		}
	})
}

func (t *farTable) hash(b []byte) (h uint64) {
	for i := 0; i < t.key; i += 8 {
		h = (bits.RotateLeft64(h, 29) ^ binary.LittleEndian.Uint64(b[i:])) * multiplier
	}
	return h
}

// lookup returns a position that most likely starts like b, or -1.
func (t *farTable) lookup(source Source, b []byte) int64 {
	if len(t.slots) == 0 {
		t.build(source)
	}
	if len(b) < t.key {
		return -1
	}
	h := t.hash(b)
	slot := t.slots[h>>t.shift]
	if (slot^h>>16<<positionBits)>>positionBits != 0 {
		return -1
	}
	return int64(slot&MaxSourceSize) - 1
}
