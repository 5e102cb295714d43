package reference

import "slices"

// deflateBits holds bits as RFC 1951 packs them.
type deflateBits struct {
	bytes []byte
	count int
}

// number writes v in width bits, the lowest first.
func (b *deflateBits) number(v, width int) {
	for i := range width {
		if b.count%8 == 0 {
			b.bytes = append(b.bytes, 0)
		}
		b.bytes[b.count/8] |= byte(v>>i&1) << (b.count % 8)
		b.count++
	}
}

// A codeword is the code of one symbol. Its length is 0 if the symbol has none.
type codeword struct{ bits, length int }

func (b *deflateBits) codeword(c codeword) {
	for i := c.length - 1; i >= 0; i-- {
		b.number(c.bits>>i, 1)
	}
}

// codewords follows section 3.2.2 of RFC 1951.
func codewords(lengths []int) []codeword {
	words, next := make([]codeword, len(lengths)), 0
	for length := 1; length <= 15; length++ {
		next *= 2
		for symbol := range lengths {
			if lengths[symbol] == length {
				words[symbol] = codeword{next, length}
				next++
			}
		}
	}
	return words
}

// The two alphabets of a block.
const (
	literalAlphabet = iota
	distanceAlphabet
)

// A deflateSymbol is a symbol with the extra bits that follow it.
type deflateSymbol struct{ alphabet, symbol, extra, width int }

var endOfBlock = deflateSymbol{symbol: 256}

// symbols takes the bytes from the token's position on, and follows section 3.2.5 of RFC 1951.
func (t token) symbols(content []byte) []deflateSymbol {
	if t == literal {
		return []deflateSymbol{{symbol: int(content[0])}}
	}
	length := deflateSymbol{symbol: 285}
	if t.length != 258 {
		length = rangeOf(t.covers()-3, 4)
		length.symbol += 257
	}
	distance := rangeOf(t.distance-1, 2)
	distance.alphabet = distanceAlphabet
	return []deflateSymbol{length, distance}
}

// rangeOf finds v among ranges from 0 up. The first 2 × group hold one value each, and after every further group they double.
func rangeOf(v, group int) deflateSymbol {
	for symbol := 0; ; symbol++ {
		width := max(symbol/group-1, 0)
		if v < 1<<width {
			return deflateSymbol{symbol: symbol, extra: v, width: width}
		}
		v -= 1 << width
	}
}

var fixedLengths = [2][]int{
	slices.Concat(slices.Repeat([]int{8}, 144), slices.Repeat([]int{9}, 112), slices.Repeat([]int{7}, 24), slices.Repeat([]int{8}, 8)),
	slices.Repeat([]int{5}, 30),
}

// writeCoded writes all that follows BTYPE in a block of type 1 to 5.
func (s *deflateStream) writeCoded(blockType int, tokens []token, content []byte) (err error) {
	var symbols []deflateSymbol
	counts := [2][]int{make([]int, 286), make([]int, 30)}
	counts[literalAlphabet][endOfBlock.symbol] = 1
	p := 0
	for _, t := range tokens {
		for _, symbol := range t.symbols(content[p:]) {
			symbols = append(symbols, symbol)
			if blockType != 4 || p < 65535 {
				counts[symbol.alphabet][symbol.symbol]++
			}
		}
		p += t.covers()
	}

	var lengths [2][]int
	switch blockType {
	case 1:
		lengths = fixedLengths
	case 2:
		lengths = s.out.buildHeader(counts, lengthsByHeap, false)
	case 3, 4:
		lengths = s.out.buildHeader(counts, lengthsByMerging, true)
	case 5:
		header := s.corrections.counted()
		if s.corrections.failed {
			return errCorrections
		}
		if lengths, err = s.out.copyHeader(header); err != nil {
			return err
		}
	}

	codes := [2][]codeword{codewords(lengths[literalAlphabet]), codewords(lengths[distanceAlphabet])}
	for _, symbol := range append(symbols, endOfBlock) {
		words := codes[symbol.alphabet]
		if symbol.symbol >= len(words) || words[symbol.symbol].length == 0 {
			return broken("R10", "symbol %d of alphabet %d has no code", symbol.symbol, symbol.alphabet)
		}
		s.out.codeword(words[symbol.symbol])
		s.out.number(symbol.extra, symbol.width)
	}
	return nil
}
