package optimal

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// Prices are whole numbers of these parts of a bit, so that the output is the
// same on every processor.
const bit = 64

// log2 returns the logarithm of n > 0 as a price, to within a hundredth of a bit.
func log2(n uint32) int32 {
	whole := bits.Len32(n) - 1
	x := int32(n << (32 - whole) >> 22) // the fraction after the leading one, in 1024ths
	return int32(whole)*bit + (x+x*(1024-x)*355>>20+8)>>4
}

// histogram counts the symbols of one stream.
type histogram [256]uint32

func (h *histogram) total() (n uint32) {
	for _, count := range h {
		n += count
	}
	return n
}

// price fills in what each symbol would cost under a code made for h.
func (h *histogram) price(prices *[256]int32) {
	all := log2(2*h.total() + 2)
	for symbol, count := range h {
		if count == 0 {
			prices[symbol] = min(all+2*bit, 14*bit) // it would need a place in the table too
		} else {
			prices[symbol] = min(max(all-log2(2*count), bit), 12*bit)
		}
	}
}

// size estimates the whole stream, with its table.
func (h *histogram) size() int {
	total := h.total()
	if total == 0 {
		return 0
	}
	all, size := log2(total), 24*8*bit
	for _, count := range h {
		if count > 0 {
			size += int(count)*int(max(all-log2(count), bit)) + 3*bit
		}
	}
	return min(size, int(total)*8*bit)
}

// census counts the symbols of a block's streams.
type census struct {
	literals, tokens, offsets histogram
}

func (c *census) streams() [3]*histogram { return [3]*histogram{&c.literals, &c.tokens, &c.offsets} }

func (c *census) add(other *census) {
	for i, h := range c.streams() {
		for symbol, count := range other.streams()[i] {
			h[symbol] += count
		}
	}
}

func (c *census) size() int { return c.literals.size() + c.tokens.size() + c.offsets.size() }

// fade makes what was counted so far weigh less than what is added next.
func (c *census) fade() {
	for _, h := range c.streams() {
		for symbol, count := range h {
			h[symbol] -= (count + 3) / 4
		}
	}
}

// guess fills in counts for a first block, from nothing but its bytes.
func (c *census) guess(block []byte) {
	*c = census{}
	for _, b := range block[:min(len(block), 4096)] {
		c.literals[b]++
	}
	for token := range seq.RunClasses * seq.LengthClasses {
		run, length := token/seq.LengthClasses, token%seq.LengthClasses
		c.tokens[token] = 1 + uint32(64/(1+run)/(2+length))
	}
	c.offsets[0] = 16
	for symbol := 1; symbol < seq.History+20; symbol++ {
		c.offsets[symbol] = 4
	}
}

// prices says what each choice of the parser costs, extra bits included.
type prices struct {
	literals, offsets [256]int32
	lowBits           uint

	// A token joins a run to the match after it. So that paths can be compared
	// within a run, runs charges for the run alone, and lengths for the rest.
	runs    [seq.RunClasses]int32
	lengths [seq.RunClasses][seq.LengthClasses]int32
}

func (p *prices) set(c *census, lowBits uint) {
	var tokens [256]int32
	c.literals.price(&p.literals)
	c.tokens.price(&tokens)
	c.offsets.price(&p.offsets)
	p.lowBits = lowBits
	all := log2(c.tokens.total() + 1)
	for run := range seq.RunClasses {
		first, count := run*seq.LengthClasses, uint32(1)
		for _, n := range c.tokens[first:][:seq.LengthClasses] {
			count += n
		}
		alone := all - log2(count)
		p.runs[run] = alone + int32(seq.RunWidth(run))*bit
		for length := range seq.LengthClasses {
			p.lengths[run][length] = tokens[first+length] - alone + int32(seq.LengthWidth(length))*bit
		}
	}
}

func (p *prices) run(n int32) int32 { return p.runs[seq.RunClass(uint32(n))] }

func (p *prices) newOffset(offset int32) int32 {
	symbol, width := seq.OffsetSymbol(uint32(offset), p.lowBits)
	return p.offsets[uint8(symbol)] + int32(width)*bit
}
