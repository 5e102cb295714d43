package entropy

import "math/bits"

// Bit is the price of one bit. Prices are whole numbers, so that the encoder
// makes the same choices on every processor.
const Bit = 256

// fineBit is the unit of log2, whose results are multiplied by large counts.
const fineBit = 1 << 16

// log2 returns the logarithm of n > 0, to within 0.0002 bits.
func log2(n uint32) int64 {
	whole := bits.Len32(n) - 1
	x := int64(n << (32 - whole) >> 16) // the fraction after the leading one
	bend := 28709 - x*(15512-x*5263>>16)>>16
	return int64(whole)*fineBit + x + x*(fineBit-x)>>16*bend>>16
}

// SetPrices fills in what each symbol would cost under a code made for counts.
func SetPrices(prices []uint16, counts []uint32) {
	var total, most uint32
	for _, n := range counts {
		total += n
		most = max(most, n)
	}
	// No code is shorter than a bit, unless it is the only one. So a symbol that
	// takes more than half leaves the others the other half.
	all, least := log2(total+1), int64(fineBit)
	if most == total && total > 0 {
		least = 0
	} else if most > total/2 {
		all = log2(2*(total-most) + 1)
	}
	absent := uint16(min(max(all+4*fineBit, 10*fineBit), 20*fineBit) / (fineBit / Bit)) // it needs a place in the table too
	for symbol, n := range counts {
		if n == 0 {
			prices[symbol] = absent
		} else {
			prices[symbol] = uint16(max(all-log2(n), least) / (fineBit / Bit))
		}
	}
}

// codedPrice estimates what the symbols counted cost under their own code, and
// how many kinds of them there are.
func codedPrice(counts []uint32) (price int64, kinds int) {
	var total, most uint32
	for _, n := range counts {
		if n > 0 {
			total += n
			most = max(most, n)
			price -= int64(n) * log2(n)
			kinds++
		}
	}
	switch rest := total - most; {
	case kinds < 2:
		return 0, kinds
	case most > rest:
		price += int64(most)*log2(most) + int64(rest)*log2(rest) + int64(total)*fineBit
	default:
		price += int64(total) * log2(total)
	}
	return price / (fineBit / Bit), kinds
}

// CodedBits estimates how many bits the symbols counted take under their own code.
func CodedBits(counts []uint32) int {
	price, _ := codedPrice(counts)
	return int(price / Bit)
}
