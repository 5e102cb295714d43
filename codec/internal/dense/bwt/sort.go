package bwt

import (
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/tasks"
)

// This is suffix sorting by induction (Nong, Zhang and Chan's SA-IS), which takes
// linear time on any text. index/suffixarray has it too, but does not give out
// the order, and cannot be stopped.
//
// A suffix is rising (the paper's S-type) if it is less than the one after it, and
// otherwise falling (L-type). A valley (LMS suffix) is a rising suffix after a falling one.
//
//  1. Put the valleys in their buckets in any order, and induce: one pass places the
//     falling suffixes, and another the rising ones. That sorts the valleys by their
//     text up to the next valley.
//  2. Number those texts in order. The numbers make a string at most half as long,
//     and sorting its suffixes, by recursion, sorts the valleys.
//  3. Put the valleys in their buckets in that order, and induce again.

// sorter sorts the suffixes of one text.
type sorter[T byte | int32] struct {
	text    []T
	order   []int32
	counts  []int32 // of each symbol
	buckets []int32 // the next free place for a suffix that starts with each
	valleys []uint64
}

// sortSuffixes fills order, which is as long as text, with the starts of its suffixes
// in ascending order. The symbols of text are less than alphabet.
func sortSuffixes[T byte | int32](r tasks.Runner, text []T, alphabet int, order []int32) error {
	s := sorter[T]{text, order, make([]int32, alphabet), make([]int32, alphabet), make([]uint64, len(text)/64+1)}
	count := s.findValleys()
	clear(order)
	s.pointAtEnds()
	for at := s.nextValley(0); at < len(text); at = s.nextValley(at + 1) {
		s.buckets[text[at]]--
		order[s.buckets[text[at]]] = int32(at)
	}
	if err := s.induce(r); err != nil {
		return err
	}
	names, kinds := s.nameValleys(count)
	if kinds < count { // or else their texts all differ, and the valleys are in order already
		if err := sortSuffixes(r, names, kinds, order[:count]); err != nil {
			return err
		}
		starts := names[:0]
		for at := s.nextValley(0); at < len(text); at = s.nextValley(at + 1) {
			starts = append(starts, int32(at))
		}
		for i, k := range order[:count] {
			order[i] = starts[k]
		}
	}
	clear(order[count:])
	s.pointAtEnds()
	for i, at := range slices.Backward(order[:count]) {
		order[i] = 0
		s.buckets[text[at]]--
		order[s.buckets[text[at]]] = at
	}
	return s.induce(r)
}

// findValleys counts the symbols, and marks and counts the valleys.
func (s *sorter[T]) findValleys() (count int) {
	after, rising := int32(-1), uint64(0)
	for i, symbol := range slices.Backward(s.text) {
		s.counts[symbol]++
		// A symbol rises if it is less than the next, or equal to one that rises.
		rises := uint64(int64(symbol)-int64(after)-int64(rising)) >> 63
		valley := rising &^ rises
		s.valleys[uint(i+1)/64] |= valley << (uint(i+1) % 64)
		count += int(valley)
		after, rising = int32(symbol), rises
	}
	return count
}

// nextValley returns the first valley from at on, or the length of the text.
func (s *sorter[T]) nextValley(at int) int {
	for ; at < len(s.text); at = at&^63 + 64 {
		if word := s.valleys[uint(at)/64] >> (uint(at) % 64); word != 0 {
			return at + bits.TrailingZeros64(word)
		}
	}
	return len(s.text)
}

// pointAtEnds sets each bucket to its end.
func (s *sorter[T]) pointAtEnds() {
	var sum int32
	for symbol, n := range s.counts {
		sum += n
		s.buckets[symbol] = sum
	}
}

// induce places every suffix, from the valleys at the ends of their buckets. Each pass
// scans order, and for each positive entry places the suffix that starts one symbol
// earlier. An entry is stored inverted if that suffix has the wrong type for the
// current pass. The first pass inverts all entries for the second, which restores them.
func (s *sorter[T]) induce(r tasks.Runner) error {
	const checkEvery = 1 << 20
	text, order, buckets := s.text, s.order, s.buckets
	s.pointAtEnds()
	for symbol, n := range s.counts {
		buckets[symbol] -= n
	}
	placeFalling := func(at int32) {
		symbol := text[at]
		order[buckets[symbol]] = at ^ (int32(text[max(at-1, 0)])-int32(symbol))>>31
		buckets[symbol]++
	}
	placeFalling(int32(len(text) - 1))
	for i := range order {
		if i%checkEvery == 0 && r.Err() != nil {
			return r.Err()
		}
		at := order[i]
		order[i] = ^at
		if at > 0 {
			placeFalling(at - 1)
		}
	}
	s.pointAtEnds()
	for i := len(order) - 1; i >= 0; i-- {
		if i%checkEvery == 0 && r.Err() != nil {
			return r.Err()
		}
		at := order[i]
		if at <= 0 {
			order[i] = ^at
			continue
		}
		at--
		symbol := text[at]
		buckets[symbol]--
		order[buckets[symbol]] = at ^ ((int32(symbol)-int32(text[max(at-1, 0)]))|(at-1))>>31
	}
	return nil
}

// nameValleys moves the valleys to the front of order, and numbers their texts.
// It returns the numbers in the order of the text, at the back of order.
func (s *sorter[T]) nameValleys(count int) (names []int32, kinds int) {
	text, order, n := s.text, s.order, 0
	for _, at := range order {
		order[n] = at
		n += int(s.valleys[uint32(at)/64] >> (uint32(at) % 64) & 1)
	}
	byHalf := order[count:] // no two valleys are neighbours
	clear(byHalf)
	var before []T
	for _, at := range order[:count] {
		end := s.nextValley(int(at) + 1)
		var own []T // nil for the last, which ends with the text and so is like no other
		if end < len(text) {
			own = text[at : end+1]
		}
		if own == nil || !slices.Equal(own, before) {
			kinds++
		}
		byHalf[at/2], before = int32(kinds), own
	}
	n = len(order)
	for _, name := range slices.Backward(byHalf) {
		if name > 0 {
			n--
			order[n] = name - 1
		}
	}
	return order[n:], kinds
}
