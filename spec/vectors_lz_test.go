package spec

import (
	"bytes"
	"slices"
	"strings"
)

// lzPieces makes a segment with a file for each list of blocks. None has a filter.
func lzPieces(pieces ...[]block) option {
	var records []*record
	var window []byte
	for i, blocks := range pieces {
		start := len(window)
		window = expand(window, blocks...)
		coded := joinBlocks(blocks...)
		if len(coded) >= len(window)-start {
			coded = window[start:]
		}
		records = append(records, piece(string(rune('a'+i)), lz, coded, window[start:]))
	}
	return segment(records...)
}

func lzPiece(blocks ...block) option { return lzPieces(blocks) }

func matches(sequences ...sequence) block { return block{sequences: sequences} }

// kibibyte is a short block.
func kibibyte(literals string) block {
	return block{units: 1, sequences: []sequence{{literals, 1024 - len(literals), len(literals)}}}
}

func (v *vectors) addValidLZ() {
	v.valid("lz example", lzPiece(block{sequences: []sequence{{"to be or not ", 5, 13}, {",", 13, 7}, {";", 6, 7}}, tail: "."}))
	v.valid("lz without sequences", lzPiece(block{tail: strings.Repeat("a", 20)}))
	v.valid("lz into earlier pieces", lzPieces([]block{{tail: "kept as it is"}}, []block{matches(sequence{"", 30, 13})},
		[]block{matches(sequence{"", 9, 1}, sequence{"", 20, 52})}))
	v.valid("lz with short blocks", lzPiece(kibibyte("abc"), kibibyte("de"), block{units: 2, sequences: []sequence{{"", 2048, 1500}}}, block{tail: "f"}))
	v.valid("lz with whole blocks", lzPiece(block{tail: strings.Repeat("a", blockSize)},
		matches(sequence{strings.Repeat("b", blockSize-3), 3, blockSize}), matches(sequence{"c", 40, 2 * blockSize})))
	v.valid("lz with most sequences", lzPieces([]block{{tail: "a"}},
		[]block{{sequences: slices.Repeat([]sequence{{"", 3, 1}}, blockSize/3), tail: "bc"}}))

	var overlaps, repeats, classes, offsets block
	for offset := 1; offset <= 40; offset++ {
		overlaps.sequences = append(overlaps.sequences, sequence{string(scatter(offset, allBytes())), 70 + offset, offset})
	}
	v.valid("lz with overlapping matches", lzPiece(overlaps))
	for i, offset := range scatter(200, "\x01\x02\x03\x05\x07\x0b\x0d\x11\x13") {
		repeats.sequences = append(repeats.sequences, sequence{string(scatter(i%4, "abcdefg")), 3 + i%9, int(offset)})
	}
	repeats.sequences[0].literals = "the quick brown fox"
	v.valid("lz with repeated offsets", lzPiece(repeats))
	repeats.stream = evenStream
	v.valid("lz with coded streams", lzPiece(repeats))
	noSuchSequence := matches(sequence{"ab", 9, 2}, sequence{"c", 9, 1}, sequence{"d", 9, 1})
	v.valid("lz with repeats before the block", editedBlock(noSuchSequence, func(p *blockParts) { p.offsets[1], p.offsets[2] = 1, 7 }))
	v.valid("lz with repeats in a new block", lzPiece(kibibyte("abc"), matches(sequence{"d", 9, 1})))

	runs := []int{85, 84, 83, 20, 19, 12, 11, 8, 7, 6, 5, 4, 3, 2, 1, 0}
	length := 3
	for class, width := range lengthWidths {
		for i, n := range []int{length, length + 1<<width - 1} {
			classes.sequences = append(classes.sequences, sequence{string(scatter(runs[(2*class+i)%len(runs)], allBytes())), n, 30 + class})
		}
		length += 1 << width
	}
	v.valid("lz with each class", lzPiece(classes))
	start := block{units: 32, sequences: []sequence{{string(scatter(251, allBytes())), 32768 - 251, 251}}}
	for width := range 15 {
		for low := range 9 {
			offsets.sequences = append(offsets.sequences, sequence{"x", 8, 1<<width + low})
		}
	}
	v.valid("lz with each small width", lzPiece(start, offsets))
	offsets.aligned = true
	v.valid("lz with aligned offsets", lzPiece(start, offsets))

	v.valid("lz with the longest piece and offset", longestPiece())

	x86 := "\xe8\xe8\x01\x00\x00\x00" + "\x48\x8b\x05\xf0\xff\xff\xff" + "\x89\x3d\xff\xff\xff\x00" + "\x8d\x0d\x00\x00\x00\xff" +
		"\xe8\xe8\x00\x00\x12\x00\x00" + "\x8a\x05\x01\x00\x00\x00" + "\xe8\x00\x00\x00\x8b\x05\x01\x00\x00\x00" + "\x90\xe8\xfb\xff\xff\xff"
	arm64 := "\x01\x00\x00\x94" + "\xff\xff\xff\x97" + "\x00\x00\x00\x90" + "\xff\xff\xff\xf0" + "\x01\x00\x00\x14" + "\x01\x00\x00\x10" + "\x21\x00\x00\xb0"
	v.valid("lz with the x86-64 filter", filteredPieces(1, x86))
	v.valid("lz with the arm64 filter", filteredPieces(2, arm64))
}

// longestPiece fills the window, and ends with a match from its very start.
func longestPiece() option {
	const word = "farthest"
	first, middle := kibibyte(word), block{tail: strings.Repeat("m", blockSize)}
	second := block{units: 127, tail: middle.tail[:127<<10]}
	last := matches(sequence{middle.tail[len(word):], len(word), 1<<26 - len(word)})
	coded := slices.Concat(joinBlocks(first, second), bytes.Repeat(joinBlocks(middle), 510), joinBlocks(last))
	content := slices.Concat([][]byte{expand(nil, first, second)}, slices.Repeat([][]byte{[]byte(middle.tail)}, 510),
		[][]byte{[]byte(last.sequences[0].literals + word)})
	return segment(piece("a", lz, coded, content...))
}

// filteredPieces has a piece that puts the window out of step with P, then one with a plain block and two filtered
// ones, and last a plain one that copies the filtered bytes.
func filteredPieces(filter int, code string) option {
	opening := block{units: 20, tail: strings.Repeat("\x00", 20<<10)}
	blocks, content := []block{opening}, []byte(opening.tail)
	var inWindow []byte
	for _, size := range []int{1024, 3*len(code) + 3*(filter-1)} {
		part := bytes.Repeat([]byte(code), 1024)[:size]
		inWindow = filtered(filter, part, len(content))
		b := greedy(inWindow)
		b.filter, b.units = filter, size/1024
		blocks, content = append(blocks, b), append(content, part...)
	}
	return segment(piece("a", lz, []byte("odd"), []byte("odd")), piece("b", lz, joinBlocks(blocks...), content),
		piece("c", lz, joinBlocks(matches(sequence{"", len(inWindow), len(inWindow)})), inWindow))
}

// editedBlock keeps the content of b, and changes its coded form.
func editedBlock(b block, edit func(*blockParts)) option {
	p := b.parts()
	edit(&p)
	return segment(piece("a", lz, p.join(), expand(nil, b)))
}

func (v *vectors) addInvalidLZ() {
	b := matches(sequence{"abc", 20, 3})
	coded, content := joinBlocks(b), expand(nil, b)
	holding := func(coded, content []byte) option { return segment(piece("a", lz, coded, content)) }
	edited := func(rule, name string, edit func(*blockParts)) { v.invalid(rule, name, editedBlock(b, edit)) }

	v.invalid("M3", "lz", holding(append(slices.Clone(coded), 0), content))
	v.invalid("M6", "no L", holding(coded[:1], content))
	v.invalid("M6", "no second block", holding(joinBlocks(kibibyte("a")), append(expand(nil, kibibyte("a")), 0)))
	edited("M6", "head with a needless byte", func(p *blockParts) { p.head = []byte{0x90, 0} })
	edited("M6", "L with a needless byte", func(p *blockParts) { p.literalCount = []byte{0x83, 0} })
	edited("M6", "L of four bytes", func(p *blockParts) { p.literalCount = []byte{0x83, 0x80, 0x80, 1} })
	edited("M7", "filter 3", func(p *blockParts) { p.head[0] |= 3 })
	v.invalid("M8", "no units", holding(slices.Concat([]byte{8, 0, 0}, coded), content))
	v.invalid("M8", "short but all that is left", lzPiece(kibibyte("a")))
	v.invalid("M8", "short but whole", lzPiece(block{units: 128, tail: strings.Repeat("a", blockSize)}, b))
	v.invalid("M9", "literals", holding(joinBlocks(block{tail: strings.Repeat("a", 21)}), scatter(20, "a")))
	v.invalid("M9", "sequences", holding(joinBlocks(block{sequences: slices.Repeat([]sequence{{"a", 3, 1}}, 5)}), scatter(19, "a")))
	edited("M10", "token 250", func(p *blockParts) { p.tokens[0] = 250 })
	edited("M11", "width 26", func(p *blockParts) { p.offsets[0], p.extra = 8+26, p.extra+strings.Repeat("0", 25) })
	edited("M11", "aligned width 26", func(p *blockParts) {
		p.head[0] |= 4
		p.offsets[0], p.extra = 8+26<<3, p.extra+strings.Repeat("0", 25)
	})
	v.invalid("M12", "no extra bits", editedBlock(matches(sequence{"ab", 19, 2}), func(p *blockParts) { p.extra = "" }))
	edited("M13", "unused bit", func(p *blockParts) { p.extra += "00001" })
	v.invalid("M14", "run too long", editedBlock(matches(sequence{"a", 18, 1}), func(p *blockParts) { p.tokens[0] += 25 }))
	v.invalid("M15", "too few bytes", holding(coded, append(slices.Clone(content), 0)))
	v.invalid("M15", "too many bytes", holding(coded, content[:len(content)-1]))
	v.invalid("M16", "one byte before", lzPiece(matches(sequence{"abc", 20, 4})))
	v.invalid("M16", "repeat in an empty window", lzPiece(matches(sequence{"", 20, 1})))
	v.invalid("M16", "into an earlier segment", segment(piece("0", lz, []byte{0}, []byte{0})), lzPiece(matches(sequence{"", 20, 1})))
	v.invalid("H1", "lz literals", holding(coded[:3], content))
}
