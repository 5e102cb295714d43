package entropy

import (
	"errors"
	"slices"
)

const (
	// MaxLength is the longest code, in bits.
	MaxLength = 15

	// maxAlphabet is the most symbols that a table has.
	maxAlphabet = 512

	// quickBits is how long a code can be and still be decoded by one lookup.
	quickBits = 10
)

var errCode = errors.New("code lengths do not make a complete code (rule D4)")

// Code is a canonical Huffman code: the length of each symbol's code, or 0 if it
// has none. A code of one symbol gives it the length 1, and takes no bits.
type Code []uint8

// newCode returns a code for counts of at most limit bits, which is enough to
// tell all the symbols apart. With no counts, it is the code of symbol 0 alone.
func newCode(counts []uint32, limit uint8) Code {
	const symbolBits = 16
	c := make(Code, len(counts))
	var leaves []uint64
	for symbol, n := range counts {
		if n > 0 {
			leaves = append(leaves, uint64(n)<<symbolBits|uint64(symbol))
		}
	}
	if len(leaves) < 2 {
		c[uint16(append(leaves, 0)[0])] = 1
		return c
	}
	slices.Sort(leaves)
	weights := make([]uint64, len(leaves), 2*len(leaves))
	// Raising the rarest counts flattens the bottom of the tree, and little else.
	for floor := uint64(1); ; floor *= 2 {
		for i, leaf := range leaves {
			weights[i] = max(leaf>>symbolBits, floor)
		}
		if depths := leafDepths(weights); slices.Max(depths) <= limit {
			for i, leaf := range leaves {
				c[uint16(leaf)] = depths[i]
			}
			return c
		}
	}
}

// leafDepths runs Huffman's algorithm on ascending weights. The inner nodes are
// appended to them, and ascend too.
func leafDepths(weights []uint64) []uint8 {
	var parents [2 * maxAlphabet]int
	leaves := len(weights)
	leaf, inner := 0, leaves
	for range leaves - 1 {
		var sum uint64
		for range 2 {
			lightest := &inner
			if leaf < leaves && (inner == len(weights) || weights[leaf] <= weights[inner]) {
				lightest = &leaf
			}
			sum += weights[*lightest]
			parents[*lightest] = len(weights)
			*lightest++
		}
		weights = append(weights, sum)
	}
	depths := make([]uint8, len(weights))
	for node := len(weights) - 2; node >= 0; node-- {
		depths[node] = depths[parents[node]] + 1
	}
	return depths[:leaves]
}

// Sole returns the code's symbol, if it has only one.
func (c Code) Sole() (symbol int, ok bool) {
	symbol = slices.IndexFunc(c, func(length uint8) bool { return length > 0 })
	return symbol, c[symbol] == 1 && !slices.ContainsFunc(c[symbol+1:], func(length uint8) bool { return length > 0 })
}

// firstCodes returns the first code of each length, with zeros appended to make
// up MaxLength bits.
func (c Code) firstCodes() (first [MaxLength + 2]uint32) {
	for _, length := range c {
		if length > 0 {
			first[length+1] += 1 << (MaxLength - length)
		}
	}
	for length := 1; length < len(first); length++ {
		first[length] += first[length-1]
	}
	return first
}

// Word is a symbol's code above four bits of its length.
type Word uint32

// Bits returns the code.
func (w Word) Bits() uint32 { return uint32(w >> 4) }

// Length returns how many bits the code takes.
func (w Word) Length() uint { return uint(w & 15) }

// Words returns the Word of each symbol.
func (c Code) Words() []Word {
	words := make([]Word, len(c))
	if _, ok := c.Sole(); ok {
		return words
	}
	next := c.firstCodes()
	for symbol, length := range c {
		if length > 0 {
			words[symbol] = Word(next[length]>>(MaxLength-length)<<4 | uint32(length))
			next[length] += 1 << (MaxLength - length)
		}
	}
	return words
}

func (w *Writer) word(v Word) { w.Bits(v.Bits(), v.Length()) }

// Entry is a decoded symbol above four bits of its code's length.
type Entry uint16

// tooLong stands for any code that is too long for one lookup.
const tooLong Entry = 0xFFFF

// Symbol returns the symbol.
func (e Entry) Symbol() int { return int(e >> 4) }

// Length returns how many bits its code takes.
func (e Entry) Length() uint { return uint(e & 15) }

// Table decodes one Code.
type Table struct {
	quick [1 << quickBits]Entry

	// The long codes in their order. Those of length l start at long[before[l]].
	first  [MaxLength + 2]uint32
	before [MaxLength + 1]uint16
	long   [maxAlphabet]Entry
}

// set makes the table for a complete code.
func (t *Table) set(c Code) {
	if symbol, ok := c.Sole(); ok {
		fill(t.quick[:], Entry(symbol<<4))
		return
	}
	t.first = c.firstCodes()
	for length := quickBits + 1; length < MaxLength; length++ {
		t.before[length+1] = t.before[length] + uint16((t.first[length+1]-t.first[length])>>(MaxLength-length))
	}
	next, place := t.first, t.before
	for symbol, length := range c {
		entry := Entry(symbol<<4) | Entry(length)
		switch {
		case length > quickBits:
			t.long[place[length]] = entry
			place[length]++
		case length > 0:
			fill(t.quick[next[length]>>(MaxLength-quickBits):][:1<<(quickBits-length)], entry)
			next[length] += 1 << (MaxLength - length)
		}
	}
	fill(t.quick[t.first[quickBits+1]>>(MaxLength-quickBits):], tooLong)
}

func fill(entries []Entry, e Entry) {
	for i := range entries {
		entries[i] = e
	}
}

// Decode returns the symbol at the top of a word from Peek.
func (t *Table) Decode(word uint64) Entry {
	if e := t.quick[word>>(64-quickBits)]; e != tooLong {
		return e
	}
	return t.decodeLong(word)
}

func (t *Table) decodeLong(word uint64) Entry {
	code, length := uint32(word>>(64-MaxLength)), quickBits+1
	for code >= t.first[length+1] {
		length++
	}
	return t.long[uint32(t.before[length])+(code-t.first[length])>>(MaxLength-length)]
}

func (r *Reader) symbol(t *Table) int {
	e := t.Decode(Peek(r.Src, r.Bit))
	r.Bit += e.Length()
	return e.Symbol()
}
