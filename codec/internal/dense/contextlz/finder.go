package contextlz

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// rungs is the ladder that Draft wants. The first nearRungs have keys shorter than a word.
var rungs = []ladder.Rung{
	{Key: 2, Bits: 14}, {Key: 3, Bits: 17}, {Key: 4, Bits: 20}, {Key: 6, Bits: 21},
	{Key: 8, Bits: 22}, {Key: 14, Bits: 22, Thin: 2}, {Key: 32, Bits: 22, Thin: 3},
}

const nearRungs = 4

// ResetLadder makes a ladder ready for Draft, with so many bytes to enter.
func ResetLadder(l *ladder.Ladder, size int) {
	// Beyond the cache, tables cost more time than the few further matches are worth.
	const cachedBits = 18
	fitted := slices.Clone(rungs)
	for i := range fitted {
		r := &fitted[i]
		r.Bits = min(r.Bits, uint(max(bits.Len(uint(size))-2-int(r.Thin), cachedBits)))
	}
	l.Reset(fitted, size)
}

// candidate is a match at a known position: its length, up to longCandidate, above its
// inverted offset. So of two candidates the greater is the longer, or else the nearer.
type candidate uint32

const (
	offsetBits    = 26
	offsetMask    = 1<<offsetBits - 1
	longCandidate = 1<<(32-offsetBits) - 1
)

func newCandidate(length int, offset uint32) candidate {
	return candidate(uint32(length)<<offsetBits | offset ^ offsetMask)
}

func (c candidate) length() int    { return int(c >> offsetBits) }
func (c candidate) offset() uint32 { return uint32(^c & offsetMask) }

// choices is the longest match at a position in its low half, and in its high half
// the next longest, if that is nearer. A length of 0 stands for none.
type choices uint64

func (c choices) any() bool { return candidate(c).length() > 1 }

// farMatch is a match that holds for many positions: its end above its inverted offset.
type farMatch uint64

func (m farMatch) end() int       { return int(m >> offsetBits) }
func (m farMatch) offset() uint32 { return uint32(^m & offsetMask) }

// at returns the match as a candidate. Its length is 0 once it has ended.
func (m farMatch) at(position int) candidate {
	return candidate(min(max(m.end()-position, 0), longCandidate))<<offsetBits | candidate(m&offsetMask)
}

// rank takes a third match into the best two. The second must be shorter than the first.
func rank[T candidate | farMatch](first, second, third T) (_, _ T) {
	first, third = max(first, third), min(first, third)
	if third>>offsetBits == first>>offsetBits {
		third = 0
	}
	return first, max(second, third)
}

const (
	// chunkSize is how many positions go through the finder's steps together.
	chunkSize = 256

	// Inside a match, the near rungs are asked only within this many bytes of its end.
	// A shorter match is seldom of use.
	nearTail = 8
)

// finder turns the ladder's offsets into choices. It avoids branches on the data, which
// would mostly be mispredicted, and would keep cache misses from overlapping.
//
// A far rung mostly gives one offset for many positions, so each new offset is measured
// once, both ways, and holds from its start to its end. The near rungs are measured at
// every position, over one word: a longer match is one that a far rung has too.
type finder struct {
	ladder *ladder.Ladder
	text   []byte
	end    int // of the part

	places, offsets [chunkSize * (ladder.MaxRungs - nearRungs)]uint32 // of the chunk's new far offsets
	starting        [chunkSize][2]farMatch                            // the best two that start at each place
	first, second   farMatch                                          // the best two so far
}

// find fills in the choices at each position from start on.
func (f *finder) find(all []choices, l *ladder.Ladder, text []byte, start int) {
	f.ladder, f.text, f.end = l, text, start+len(all)
	f.first, f.second = 0, 0
	for i := 0; i < len(all); i += chunkSize {
		chunk, at := all[i:min(i+chunkSize, len(all))], start+i
		// No match is measured further than the chunk's candidates can tell.
		limit := min(at+len(chunk)+longCandidate, f.end)
		if end := f.first.end(); end > at {
			f.first += farMatch(seq.MatchLength(text, end-int(f.first.offset()), end, limit-end)) << offsetBits
		}
		clear(f.starting[:len(chunk)])
		if f.first.end() < limit {
			n := 0
			for _, offsets := range l.Offsets[nearRungs:] {
				n = f.listNew(n, offsets[at-l.Start:][:len(chunk)])
			}
			f.fetch(n, at)
			f.measureFar(n, at, limit)
		}
		f.spreadFar(chunk, at)
		f.addNear(chunk, at)
	}
	f.ladder, f.text = nil, nil
}

// listNew adds to the n listed offsets those that differ from the rung's last, and
// returns the new count.
//
//go:noinline
func (f *finder) listNew(n int, offsets []uint32) int {
	var last uint32
	for place, offset := range offsets {
		if offset == 0 {
			offset = last
		}
		f.places[uint(n)%uint(len(f.places))], f.offsets[uint(n)%uint(len(f.places))] = uint32(place), offset
		n += int((uint64(offset^last) + 1<<32 - 1) >> 32)
		last = offset
	}
	return n
}

// fetch brings the sources of the listed offsets into the cache. The result only keeps
// the compiler from dropping the loads.
//
//go:noinline
func (f *finder) fetch(n, at int) (sum byte) {
	text := f.text
	for i, place := range f.places[:n] {
		sum += text[at+int(place)-int(f.offsets[i])]
	}
	return sum
}

// measureFar extends the listed offsets back to the chunk's start and on to limit.
//
//go:noinline
func (f *finder) measureFar(n, at, limit int) {
	text := f.text
	for i, place := range f.places[:n] {
		offset := int(f.offsets[i])
		start := at + int(place)
		end := start + seq.MatchLength(text, start-offset, start, limit-start)
		for equal := 8; equal == 8 && start > at && start-offset >= 8; start -= equal {
			equal = bits.LeadingZeros64(seq.Load(text, start-8)^seq.Load(text, start-8-offset)) / 8
		}
		best := &f.starting[uint(max(start-at, 0))%chunkSize]
		best[0], best[1] = rank(best[0], best[1], farMatch(end)<<offsetBits|farMatch(offset^offsetMask))
	}
}

// spreadFar gives each position the best two far matches that have started.
//
//go:noinline
func (f *finder) spreadFar(chunk []choices, at int) {
	first, second := f.first, f.second
	for i := range chunk {
		starting := &f.starting[i%chunkSize]
		first, second = rank(first, max(second, starting[1]), starting[0])
		chunk[i] = choices(first.at(at+i)) | choices(second.at(at+i))<<32
	}
	f.first, f.second = first, second
}

// farthest is the greatest offset at which a short match may cost less than its
// literals, by its length.
var farthest = [16]uint32{2: 1 << 10, 1 << 19, offsetMask, offsetMask, offsetMask, offsetMask, offsetMask}

// addNear ranks the near rungs' matches with the far ones.
//
//go:noinline
func (f *finder) addNear(chunk []choices, at int) {
	var near [chunkSize]uint8
	n := 0
	for i, c := range chunk {
		near[uint(n)%chunkSize] = uint8(i)
		n += int(uint64(candidate(c).length()-nearTail) >> 63)
	}
	for _, offsets := range f.ladder.Offsets[:nearRungs] {
		rankNear(chunk, near[:n], offsets[at-f.ladder.Start:], f.text, at)
	}
}

//go:noinline
func rankNear(chunk []choices, places []uint8, offsets []uint32, text []byte, at int) {
	for _, place := range places {
		offset, here := offsets[place], at+int(place)
		length := bits.TrailingZeros64(seq.Load(text, here)^seq.Load(text, here-int(offset))) / 8
		c := newCandidate(length, offset)
		if offset-1 >= farthest[length%len(farthest)] {
			c = 0
		}
		first, second := rank(candidate(chunk[place]), candidate(chunk[place]>>32), c)
		chunk[place] = choices(first) | choices(second)<<32
	}
}
