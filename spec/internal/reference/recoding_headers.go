package reference

import "slices"

// lengthOrder is the order in which a header has the lengths of its own code.
var lengthOrder = []int{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

// buildHeader builds a block's two codes, writes their header, and returns their lengths.
func (b *deflateBits) buildHeader(counts [2][]int, build func(counts []int, limit int) []int, joined bool) [2][]int {
	literals := withoutLastZeros(build(counts[literalAlphabet], 15))
	distances := withoutLastZeros(build(counts[distanceAlphabet], 15))
	symbols := slices.Concat(runSymbols(literals), runSymbols(distances))
	if joined {
		symbols = runSymbols(slices.Concat(literals, distances))
	}
	symbolCounts := make([]int, len(lengthOrder))
	for _, s := range symbols {
		symbolCounts[s.symbol]++
	}
	words := codewords(build(symbolCounts, 7))
	var ordered []int
	for _, symbol := range lengthOrder {
		ordered = append(ordered, words[symbol].length)
	}
	ordered = ordered[:max(len(withoutLastZeros(ordered)), 4)]

	b.number(len(literals)-257, 5)
	b.number(len(distances)-1, 5)
	b.number(len(ordered)-4, 4)
	for _, length := range ordered {
		b.number(length, 3)
	}
	for _, s := range symbols {
		b.codeword(words[s.symbol])
		b.number(s.extra, s.width)
	}
	return [2][]int{literals, distances}
}

func withoutLastZeros(lengths []int) []int {
	for len(lengths) > 0 && lengths[len(lengths)-1] == 0 {
		lengths = lengths[:len(lengths)-1]
	}
	return lengths
}

func runSymbols(lengths []int) (symbols []deflateSymbol) {
	for len(lengths) > 0 {
		v, r := lengths[0], 1
		for r < len(lengths) && lengths[r] == v {
			r++
		}
		lengths = lengths[r:]
		if v > 0 {
			symbols = append(symbols, deflateSymbol{symbol: v})
			r--
		}
		for r >= 3 {
			var k int
			switch {
			case v > 0:
				k = min(r, 6)
				symbols = append(symbols, deflateSymbol{symbol: 16, extra: k - 3, width: 2})
			case r >= 11:
				k = min(r, 138)
				symbols = append(symbols, deflateSymbol{symbol: 18, extra: k - 11, width: 7})
			default:
				k = r
				symbols = append(symbols, deflateSymbol{symbol: 17, extra: k - 3, width: 3})
			}
			r -= k
		}
		for range r {
			symbols = append(symbols, deflateSymbol{symbol: v})
		}
	}
	return symbols
}

// A headerCopier reads the header of a block of type 5, and writes each bit that it reads. Bits beyond the header read as zeros.
type headerCopier struct {
	header []byte
	taken  int // bits
	out    *deflateBits
}

func (c *headerCopier) number(width int) (v int) {
	for i := range width {
		if c.taken/8 < len(c.header) {
			v |= int(c.header[c.taken/8]>>(c.taken%8)&1) << i
		}
		c.taken++
	}
	c.out.number(v, width)
	return v
}

// symbol returns -1 if the bits spell no code.
func (c *headerCopier) symbol(words []codeword) int {
	var spelt codeword
	for spelt.length < 7 {
		spelt = codeword{2*spelt.bits + c.number(1), spelt.length + 1}
		if symbol := slices.Index(words, spelt); symbol >= 0 {
			return symbol
		}
	}
	return -1
}

// copyHeader writes the header of a block of type 5, and returns the lengths of its two codes.
func (b *deflateBits) copyHeader(header []byte) (none [2][]int, _ error) {
	in := headerCopier{header: header, out: b}
	literals, distances := 257+in.number(5), 1+in.number(5)
	ownLengths := make([]int, len(lengthOrder))
	for _, symbol := range lengthOrder[:4+in.number(4)] {
		ownLengths[symbol] = in.number(3)
	}
	if literals > 286 || distances > 30 || !isDeflateCode(ownLengths) {
		return none, broken("R7", "a header has too many lengths, or its own code is invalid")
	}
	words := codewords(ownLengths)
	var lengths []int
	for len(lengths) < literals+distances {
		switch symbol := in.symbol(words); {
		case symbol < 0, symbol == 16 && len(lengths) == 0:
			return none, broken("R7", "a header has bits that spell no code, or starts with a repeat")
		case symbol == 16:
			lengths = append(lengths, slices.Repeat(lengths[len(lengths)-1:], 3+in.number(2))...)
		case symbol == 17:
			lengths = append(lengths, make([]int, 3+in.number(3))...)
		case symbol == 18:
			lengths = append(lengths, make([]int, 11+in.number(7))...)
		default:
			lengths = append(lengths, symbol)
		}
	}
	switch {
	case (in.taken+7)/8 != len(header):
		return none, broken("R7", "a header of %d bits is given in %d bytes", in.taken, len(header))
	case len(lengths) > literals+distances:
		return none, broken("R7", "a repeat passes the number of lengths")
	case !isDeflateCode(lengths[:literals]) || !isDeflateCode(lengths[literals:]):
		return none, broken("R7", "a code takes more or less than the code space")
	}
	return [2][]int{lengths[:literals], lengths[literals:]}, nil
}

// isDeflateCode reports whether the lengths take the whole code space, or are all zero, or give only the one bit 0.
func isDeflateCode(lengths []int) bool {
	var space, codes int
	for _, length := range lengths {
		if length > 0 {
			space += 1 << (15 - length)
			codes++
		}
	}
	return space == 1<<15 || codes == 0 || codes == 1 && space == 1<<14
}
