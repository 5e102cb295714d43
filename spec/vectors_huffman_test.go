package spec

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

func (v *vectors) addHuffman() {
	holding := func(coded, content []byte) option { return segment(piece("a", huffman, coded, content)) }
	coded := func(c coding, content []byte) option { return holding(c.stream(content), content) }
	two := lengths{'a': 1, 'b': 1}
	deep := lengths{'a': 1, 'b': 2, 'c': 3, 'd': 4, 'e': 5, 'f': 6, 'g': 7, 'h': 8, 'i': 9, 'j': 10, 'k': 11, 'l': 11}
	const letters = "abcdefghijkl"
	wholeBlock := bytes.Repeat([]byte{'x'}, blockSize)

	v.valid("pieces kept as they are", segment(piece("a", huffman, []byte("\x01a"), []byte("\x01a"))),
		segment(piece("b", lz, []byte("b"), []byte("b"))), segment(piece("c", deflate, []byte("c"), []byte("c"))))
	v.valid("stream example", coded(coding{lengths: lengths{'a': 1, 'b': 3, 'c': 3, 'd': 3, 'r': 3}}, []byte("abracadabra")))
	v.valid("stream of the single mode", holding([]byte{1, 0}, make([]byte, 5)))
	v.valid("stream that is bare", holding([]byte("\x01xbare"), slices.Concat(wholeBlock, []byte("bare"))))
	v.valid("stream that is raw", holding([]byte("\x01x\x00xxxxx"), slices.Concat(wholeBlock, []byte("xxxxx"))))
	v.valid("stream with the first and last symbol", coded(coding{lengths: lengths{0: 1, 255: 1}}, scatter(40, "\x00\xff")))
	v.valid("stream with unused codes", coded(coding{lengths: deep}, []byte(strings.Repeat("a", 40))))
	v.valid("stream of 1023 symbols", coded(coding{lengths: deep}, scatter(1023, letters)))
	v.valid("stream with no rounds", coded(coding{lengths: deep, held: 4}, scatter(1024, letters)))
	v.valid("stream with one round", coded(coding{lengths: deep, held: 3}, scatter(1024, letters)))
	v.valid("stream with most symbols held", coded(coding{lengths: two, held: 15}, scatter(8191, "ab")))
	v.valid("stream with many rounds", coded(coding{lengths: deep, held: 2}, scatter(9000, letters)))
	v.valid("stream with all symbols", holding(
		slices.Concat([]byte("\x01x"), coding{lengths: spans(256, 8), held: 1}.stream(scatter(1024, allBytes()))),
		slices.Concat(wholeBlock, scatter(1024, allBytes()))))
	// A lane that has used whole bytes refills to 48 bits. A round of 11-bit codes then leaves it 4, and a second none.
	v.valid("stream that empties its lanes", coded(coding{lengths: deep}, slices.Concat(scatter(512, "a"), scatter(512, "kl"))))
	endsInLanes := slices.Concat(scatter(1024, "a"), scatter(256, "kl"), scatter(128, "b"))
	v.valid("stream that ends with its lanes", coded(coding{lengths: deep}, endsInLanes))
	v.valid("stream with a code across the last lane", coded(coding{lengths: deep}, slices.Concat(endsInLanes[:1407], []byte("k"))))
	v.addEveryToken()

	short := scatter(41, "ab")
	whole := coding{lengths: two}.stream(short)
	long := scatter(2048, letters)
	inRounds := coding{lengths: deep, held: 2}.stream(long)
	v.invalid("M1", "store", segment(piece("a", store, []byte("hi"), []byte("h")))).breaksFirst("C36")
	v.invalid("M2", "store", segment(piece("a", store, []byte("h"), []byte("h\x00"))))
	v.invalid("M3", "huffman", holding(append(slices.Clone(whole), 0), short))
	v.invalid("H1", "no symbol", holding([]byte{1}, make([]byte, 5)))
	v.invalid("H1", "no second block", holding([]byte("\x01x"), slices.Concat(wholeBlock, make([]byte, 5))))
	v.invalid("H1", "bare", holding([]byte("\x01xa"), slices.Concat(wholeBlock, []byte("a\x00"))))
	v.invalid("H1", "raw", holding([]byte("\x00abc"), []byte("abc\x00\x00")))
	v.invalid("H1", "table", holding(whole[:1], short))
	zerosLast := append(scatter(24, "ab"), "aaaaaaaaaaaaaaaa"...)
	cut := coding{lengths: two}.stream(zerosLast)
	v.invalid("H1", "plain codes", holding(cut[:len(cut)-1], zerosLast))
	v.invalid("H1", "rounds", holding(inRounds[:500], long))
	v.invalid("H1", "after the rounds", holding(inRounds[:len(inRounds)-1], long))
	for _, first := range []byte{0x02, 0x0F} {
		v.invalid("H2", fmt.Sprintf("first byte %02x", first), holding([]byte{first, 'a'}, []byte("aaaaa")))
	}
	twelve := lengths{0: 2, 1: 2, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 7: 7, 8: 8, 9: 9, 10: 10, 11: 11, 12: 12, 13: 12}
	v.invalid("H2", "codes of 12 bits", coded(coding{lengths: twelve}, scatter(40, "\x00\x01")))
	v.invalid("H3", "symbol 256", coded(coding{lengths: lengths{255: 1, 256: 1}}, scatter(40, "\xff")))
	v.invalid("H4", "too many codes", coded(coding{lengths: lengths{'a': 2, 'b': 1, 'c': 1}}, scatter(40, "bc")))
	v.invalid("H5", "longest unused", coded(coding{lengths: two, longest: 2}, short))
	v.invalid("H6", "too many held", coded(coding{lengths: two, held: 5}, scatter(1279, "ab")))
	v.invalid("H7", "one bit unread", coded(coding{lengths: deep}, slices.Concat(endsInLanes[:1407], []byte("a"))))
	v.invalid("H7", "whole bytes unread", coded(coding{lengths: two}, scatter(1024, "ab")))
	v.invalid("H8", "after held", coded(coding{lengths: deep, held: 2, padding: "1"}, long))
	lastBitSet := func(b []byte) []byte { return append(slices.Clone(b[:len(b)-1]), b[len(b)-1]|1) }
	v.invalid("H8", "after plain codes", holding(lastBitSet(whole), short))
	v.invalid("H8", "after the rounds", holding(lastBitSet(coding{lengths: two, held: 15}.stream(scatter(4097, "ab"))), scatter(4097, "ab")))
}

// addEveryToken makes a piece for each token in each context, so that any slip in copying the token table shows.
func (v *vectors) addEveryToken() {
	var records []*record
	add := func(l lengths, next int) {
		// Two codes of 11 bits, and then the longest codes that fill the space.
		l[next], l[next+1] = 11, 11
		space := 1 << 11
		for _, length := range l {
			space -= 1 << (11 - length)
		}
		for drop, symbol := 0, next+2; space > 0; drop, space = drop+1, space/2 {
			if space%2 == 1 {
				l[symbol], symbol = 11-drop, symbol+1
			}
		}
		var content []byte
		commonest := next
		for symbol := range 256 {
			if l[symbol] > 0 {
				content = append(content, byte(symbol))
				if l[symbol] < l[commonest] {
					commonest = symbol
				}
			}
		}
		content = append(content, bytes.Repeat([]byte{byte(commonest)}, 40)...)
		records = append(records, piece(fmt.Sprintf("%03d", len(records)), huffman, coding{lengths: l}.stream(content), content))
	}
	for drop := range 11 {
		add(lengths{0: 11 - drop}, 1)
		add(lengths{1: 11 - drop}, 2)
		for context := range 6 {
			add(lengths{0: 11 - context, 1: 11 - drop}, 2)
		}
	}
	for k := range 8 {
		add(lengths{}, 1<<k+k)
		for context := range 6 {
			add(lengths{0: 11 - context}, 1+1<<k+k)
		}
	}
	v.valid("stream with each token in each context", segment(records...), packColumns)
}
