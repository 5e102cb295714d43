package spec

import (
	"bytes"
	"slices"
	"strings"
)

// The items of a DEFLATE block are literal/length symbols, distance + a distance symbol, and strings of bits.
const (
	distance   = 1000
	endOfBlock = 256
)

func blockHead(final bool, kind int) string {
	return lowFirst(int(flagBit(final, 1)), 1) + lowFirst(kind, 2)
}

func spellItems(literals, distances lengths, items ...any) (s string) {
	literalCodes, distanceCodes := literals.codes(), distances.codes()
	for _, item := range append(items, endOfBlock) {
		switch item := item.(type) {
		case string:
			s += item
		case rune:
			s += literalCodes[int(item)]
		case int:
			s += literalCodes[item] + distanceCodes[item-distance]
		}
	}
	return s
}

// spans gives each length to the values from where the last span ended: end, length, end, length and so on.
func spans(pairs ...int) lengths {
	l := lengths{}
	for pair := range slices.Chunk(pairs, 2) {
		for value := len(l); value < pair[0]; value++ {
			l[value] = pair[1]
		}
	}
	return l
}

func fixedBlock(final bool, items ...any) string {
	return blockHead(final, 1) + spellItems(spans(144, 8, 256, 9, 280, 7, 288, 8), spans(32, 5), items...)
}

// storedBlock appends to s, and fills the bits that it skips with ones.
func storedBlock(s string, final bool, content string) string {
	s += blockHead(final, 0)
	s += strings.Repeat("1", -len(s)&7) + lowFirst(len(content), 16) + lowFirst(0xFFFF-len(content), 16)
	for _, b := range []byte(content) {
		s += lowFirst(int(b), 8)
	}
	return s
}

type dynamicBlock struct {
	literals, distances         lengths
	literalCount, distanceCount int
	lengthCode                  lengths
	editLengths                 func(spelt []string) []string // one string for each length
	items                       []any
}

func (b dynamicBlock) spell(final bool) string {
	s := blockHead(final, 2) + lowFirst(b.literalCount-257, 5) + lowFirst(b.distanceCount-1, 5) + lowFirst(15, 4)
	for _, symbol := range []int{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15} {
		s += lowFirst(b.lengthCode[symbol], 3)
	}
	var spelt []string
	codes := b.lengthCode.codes()
	for i := range b.literalCount {
		spelt = append(spelt, codes[b.literals[i]])
	}
	for i := range b.distanceCount {
		spelt = append(spelt, codes[b.distances[i]])
	}
	if b.editLengths != nil {
		spelt = b.editLengths(spelt)
	}
	return s + strings.Join(spelt, "") + spellItems(b.literals, b.distances, b.items...)
}

func (v *vectors) addDeflate() {
	run := func(n int) []byte { return bytes.Repeat([]byte{'a'}, n) }
	holding := func(bits string, content []byte) option { return segment(piece("a", deflate, packLow(bits), content)) }
	lengthCode := spans(13, 4, 19, 5)
	repeat, zeroRun := lengthCode.codes()[16], lengthCode.codes()[17]
	// dynamic yields run(259), and has a single distance code of one bit.
	dynamic := func(edit func(*dynamicBlock)) option {
		b := dynamicBlock{lengths{'a': 2, endOfBlock: 2, 285: 1}, lengths{0: 1}, 286, 1, lengthCode, nil, []any{'a', 285, distance + 0}}
		edit(&b)
		return holding(b.spell(true), run(259))
	}
	plain := fixedBlock(true, 'a', 285, distance+0)
	opening := fixedBlock(false, 'a', 285, distance+0)

	v.valid("deflate with one distance code", dynamic(func(*dynamicBlock) {}))
	v.valid("deflate with no distance code", dynamic(func(b *dynamicBlock) {
		b.literals, b.distances, b.items = lengths{'a': 1, endOfBlock: 1}, nil, []any{strings.Repeat("0", 259)}
	}))
	v.valid("deflate with codes of 15 bits", dynamic(func(b *dynamicBlock) {
		b.literals = lengths{'a': 15, endOfBlock: 15, 285: 14}
		for length := 1; length <= 13; length++ {
			b.literals[length] = length
		}
	}))
	v.valid("deflate with a repeat into the distances", dynamic(func(b *dynamicBlock) {
		b.literals, b.distances, b.distanceCount = lengths{'a': 1, endOfBlock: 2, 285: 2}, spans(4, 2), 4
		b.editLengths = func(s []string) []string { return append(s[:286], repeat+lowFirst(1, 2)) }
	}))
	v.valid("deflate with a repeat after zeros", dynamic(func(b *dynamicBlock) {
		b.editLengths = func(s []string) []string { return slices.Replace(s, 0, 6, zeroRun+"000", repeat+"00") }
	}))
	onlyEnd := dynamicBlock{literals: lengths{endOfBlock: 1}, literalCount: 257, distanceCount: 1, lengthCode: lengthCode}
	v.valid("deflate with empty blocks", holding(storedBlock(opening+fixedBlock(false), false, "")+onlyEnd.spell(true), run(259)))
	v.valid("deflate with ones in skipped bits", holding(storedBlock("", false, "a")+plain+strings.Repeat("1", -len(plain)&7), run(260)))
	v.valid("deflate ending in a stored block", holding(storedBlock(opening, true, "a"), run(260)))
	v.valid("deflate with 258 from symbol 284", holding(fixedBlock(true, 'a', 284, "11111", distance+0), run(259)))
	far := slices.Concat([]any{'b', 'a'}, slices.Repeat([]any{285, distance + 0}, 127), []any{257, distance + 29, lowFirst(8191, 13)})
	v.valid("deflate with the longest distance", holding(fixedBlock(true, far...), slices.Concat([]byte("b"), run(32767), []byte("baa"))))

	v.invalid("M3", "deflate", holding(plain+"00000000", run(259)))
	v.invalid("M4", "cut off", holding(plain[:24], run(259)))
	v.invalid("M4", "no final block", holding(opening, run(259)))
	v.invalid("M4", "block type 3", holding(opening+blockHead(true, 3), run(259)))
	wrongComplement := storedBlock(opening, true, "")
	v.invalid("M4", "stored length", holding(wrongComplement[:len(wrongComplement)-1]+"0", run(259)))
	v.invalid("M4", "distance into an earlier piece", segment(piece("a", deflate, run(1), run(1)),
		piece("b", deflate, packLow(fixedBlock(true, 285, distance+0)), run(258))))
	v.invalid("M4", "symbol 286", holding(fixedBlock(true, 'a', 286, distance+0), run(259)))
	v.invalid("M4", "distance symbol 30", holding(fixedBlock(true, 'a', 285, distance+30), run(259)))
	v.invalid("M4", "287 literal codes", dynamic(func(b *dynamicBlock) { b.literalCount = 287 }))
	v.invalid("M4", "31 distance codes", dynamic(func(b *dynamicBlock) { b.distanceCount = 31 }))
	v.invalid("M4", "repeat of nothing", dynamic(func(b *dynamicBlock) {
		b.editLengths = func(s []string) []string { return slices.Replace(s, 0, 3, repeat+"00") }
	}))
	v.invalid("M4", "repeat past the end", dynamic(func(b *dynamicBlock) {
		b.distanceCount = 3
		b.editLengths = func(s []string) []string { return append(s[:287], zeroRun+"000") }
	}))
	v.invalid("M4", "too many codes", dynamic(func(b *dynamicBlock) { b.literals[284] = 3 }))
	v.invalid("M4", "too few literal codes", dynamic(func(b *dynamicBlock) { b.literals[endOfBlock] = 3 }))
	v.invalid("M4", "too few length codes", dynamic(func(b *dynamicBlock) { b.lengthCode = spans(3, 2) }))
	v.invalid("M4", "one distance code of two bits", dynamic(func(b *dynamicBlock) { b.distances[0] = 2 }))
	v.invalid("M4", "bits that spell no code", dynamic(func(b *dynamicBlock) { b.items = []any{'a', 285, "1"} }))
	v.invalid("M4", "match with no distance code", dynamic(func(b *dynamicBlock) { b.distances = nil }))
	v.invalid("M5", "too few bytes", holding(plain, append(run(259), 0)))
	v.invalid("M5", "too many bytes", holding(plain, run(258)))
}
