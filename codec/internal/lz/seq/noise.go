package seq

// IsNoise reports whether a sample of many symbols is so even that a Huffman code
// would save a thousandth at best. That spares counting them all.
func IsNoise(symbols []byte) bool {
	const stripes, each, total = 64, 128, 64 * 128
	if len(symbols) < 4*total {
		return false
	}
	var counts [256]int32
	for i := range stripes {
		for _, b := range symbols[i*(len(symbols)/stripes):][:each] {
			counts[b]++
		}
		if i == 7 && counts[0]+counts[' ']+counts['e'] > 40 {
			return false // text or tables; noise has about 12 by now
		}
	}
	const expected = total / 256
	var squares int32
	for _, n := range counts {
		squares += (n - expected) * (n - expected)
	}
	// Over expected, this is χ², which for random bytes is 255 give or take 23.
	return squares < 350*expected
}
