package ladder

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// A table entry is a position shifted up by tagBits, plus its key's hash, which is the
// table index above tagBits more bits. Subtracting two entries with the same hash leaves
// the offset. If their tags differ, rotating the difference gives an offset that is
// outside the window.
const tagBits = 6

// Odd constants with well-mixed bits.
const (
	hashMultiplier = 0x9E3779B185EBCA87
	mixMultiplier  = 0xC2B2AE3D27D4EB4F
)

const (
	// groupSize is how many positions go through the steps of enter together. Their
	// entries stay in the first-level cache between the steps.
	groupSize = 512

	// cachedEntries is the size up to which a table is expected to stay in a near cache.
	cachedEntries = 1 << 18
)

// table is the hash table of one rung.
type table struct {
	Rung
	entries []uint32
}

// enter inserts the positions from start on, one for each element of offsets, and
// sets each offset to the distance back to the last position with the same key.
//
// Each step has a loop of its own, short enough to stay in registers.
func (t *table) enter(offsets []uint32, window []byte, start int) {
	shift := uint(64 - tagBits - bits.Len(uint(len(t.entries)-1)))
	var sampled sample
	for first := 0; first < len(offsets); first += groupSize {
		group := offsets[first:min(first+groupSize, len(offsets))]
		text, position := window[start+first:], uint32(start+first)
		if t.Thin == 0 && t.Key <= 16 {
			hashAll(group, text, t.Key, shift)
			fetch(t.entries, group)
			swapAll(t.entries, group, position)
			continue
		}
		n := sampled.pick(text, len(group), t.Thin)
		sampled.hash(n, text, t.Key, shift)
		fetch(t.entries, sampled.hashes[:n])
		clear(group)
		sampled.swap(n, t.entries, group, position)
	}
	if t.Backfill {
		backfill(offsets, uint32(start))
	}
}

// hashAll hashes the keys, of up to 16 bytes, at the first positions of text.
//
//go:noinline
func hashAll(hashes []uint32, text []byte, key int, shift uint) {
	if key <= 8 {
		// Shifting the multiplier up drops the bytes after the key from the product.
		multiplier := uint64(hashMultiplier) << (64 - 8*key)
		for i := range hashes {
			hashes[i] = uint32(seq.Load(text, i) * multiplier >> (shift & 63))
		}
		return
	}
	tails := text[key-8:]
	for i := range hashes {
		hashes[i] = uint32(mix(seq.Load(tails, i), seq.Load(text, i)) * hashMultiplier >> (shift & 63))
	}
}

// mix adds a word to the words of a key so far.
func mix(words, word uint64) uint64 { return bits.RotateLeft64(words*mixMultiplier, 32) + word }

// fetch brings entries into the cache. Plain Go cannot prefetch, but in so short a loop
// many of the misses overlap. The result only keeps the compiler from dropping the loads.
//
//go:noinline
func fetch(entries, hashes []uint32) (sum uint32) {
	if len(entries) <= cachedEntries {
		return 0
	}
	for _, hash := range hashes {
		sum += entries[hash>>tagBits]
	}
	return sum
}

// swapAll enters successive positions, and replaces their hashes with their offsets.
//
//go:noinline
func swapAll(entries, hashes []uint32, position uint32) {
	for i, hash := range hashes {
		hashes[i] = swap(entries, hash, position)
		position++
	}
}

// sample is the positions of a group that a rung enters.
type sample struct {
	places [groupSize]uint32 // in the group
	hashes [groupSize]uint32
}

// pick chooses one in 2^thin of text's first n positions, and counts them. It goes by
// their first eight bytes, so that two copies of a string are sampled alike.
//
//go:noinline
func (s *sample) pick(text []byte, n int, thin uint) (count int) {
	limit := uint64(1) << 32 >> thin
	for i := range n {
		s.places[uint(count)%groupSize] = uint32(i)
		count += int((seq.Load(text, i)*mixMultiplier>>32 - limit) >> 63)
	}
	return count
}

// hash hashes the first n keys, of eight bytes or more.
//
//go:noinline
func (s *sample) hash(n int, text []byte, key int, shift uint) {
	for i, place := range s.places[:n] {
		bytes := text[place:][:key]
		words := seq.Load(bytes, key-8)
		for at := 0; at < key-8; at += 8 {
			words = mix(words, seq.Load(bytes, at))
		}
		s.hashes[i] = uint32(words * hashMultiplier >> (shift & 63))
	}
}

// swap enters the first n places of the group at start, and sets their offsets.
//
//go:noinline
func (s *sample) swap(n int, entries, offsets []uint32, start uint32) {
	for i, place := range s.places[:n] {
		offsets[place] = swap(entries, s.hashes[i], start+place)
	}
}

// swap enters a position, and returns the offset of the one that it replaces, or 0
// if that had another key.
func swap(entries []uint32, hash, position uint32) uint32 {
	slot, entry := &entries[hash>>tagBits], position<<tagBits+hash
	offset := bits.RotateLeft32(entry-*slot, -tagBits)
	*slot = entry
	return within(offset, position)
}

// within returns offset if it stays inside the window, and 0 otherwise.
func within(offset, position uint32) uint32 {
	if offset > position {
		return 0
	}
	return offset
}

// backfill gives each position without an offset that of the next.
//
//go:noinline
func backfill(offsets []uint32, start uint32) {
	next := uint32(0)
	for i := len(offsets) - 1; i >= 0; i-- {
		if offset := offsets[i]; offset != 0 {
			next = offset
		}
		offsets[i] = within(next, start+uint32(i))
	}
}
