package jpeg

import (
	"iter"

	"github.com/huffar/huffar/codec/internal/recode/jpeg/markers"
)

const maxCodeLength = 16

// codeword is a code above eight bits of its length. It is 0 if there is no code.
type codeword uint32

func (c codeword) bits() uint64 { return uint64(c >> 8) }
func (c codeword) length() uint { return uint(uint8(c)) }

// followedBy returns a code with one more bit.
func (c codeword) followedBy(bit uint16) codeword { return c + c&^0xFF + codeword(bit)<<8 + 1 }

// codes yields each symbol with its code, in the order of the codes.
func codes(s markers.HuffmanSpec) iter.Seq2[uint8, codeword] {
	return func(yield func(uint8, codeword) bool) {
		symbols, code := s[maxCodeLength:], 0
		for i, n := range s[:maxCodeLength] {
			for _, symbol := range symbols[:n] {
				if !yield(symbol, codeword(code<<8|(i+1))) {
					return
				}
				code++
			}
			symbols = symbols[n:]
			code *= 2
		}
	}
}

// longestEOBRun returns the most blocks that one symbol of an AC table can end.
func longestEOBRun(s markers.HuffmanSpec) int {
	longest := 1
	for _, symbol := range s[maxCodeLength:] {
		if symbol&15 == 0 && symbol != sixteenZeros {
			longest = max(longest, 2<<(symbol>>4)-1)
		}
	}
	return longest
}

// sixteenZeros is the AC symbol that the standard calls ZRL.
const sixteenZeros = 0xF0

// encodeTable holds the code of each symbol.
type encodeTable [256]codeword

func (t *encodeTable) set(s markers.HuffmanSpec) {
	clear(t[:])
	for symbol, code := range codes(s) {
		t[symbol] = code
	}
}

const quickBits = 10

// decodeTable finds the symbol that some bits start with.
type decodeTable struct {
	quick [1 << quickBits]decoded // 0 where the code is longer

	// The longer codes of each length, filled up to 16 bits, are less than its
	// limit. Such a code plus its offset is an index of symbols.
	limit, offset [maxCodeLength + 1]int32
	symbols       [256]uint8
}

// decoded is a symbol above eight bits that say how long its code is.
type decoded uint16

func (d decoded) length() uint { return uint(d & 63) }
func (d decoded) run() uint    { return uint(d >> 12) }
func (d decoded) size() uint   { return uint(d >> 8 & 15) }

// set makes the table. A symbol whose size is above maxSize reads as 0, so that
// values stay in range.
func (t *decodeTable) set(s markers.HuffmanSpec, maxSize int) {
	*t = decodeTable{}
	var index int32
	for symbol, code := range codes(s) {
		if size := int(symbol & 15); size > 0 && size > maxSize {
			symbol = 0
		}
		t.symbols[index] = symbol
		length := code.length()
		if length <= quickBits {
			entries := t.quick[code.bits()<<(quickBits-length):][:1<<(quickBits-length)]
			for i := range entries {
				entries[i] = decoded(symbol)<<8 | decoded(length)
			}
		}
		t.limit[length] = int32(code.bits()+1) << (maxCodeLength - length)
		t.offset[length] = index - int32(code.bits())
		index++
	}
}

// decode returns the symbol at the top of word. Bits that are no code give symbol
// 0 in no bits; such a JPEG is refused later, when it fails to restore.
func (t *decodeTable) decode(word uint64) decoded {
	if d := t.quick[word>>(64-quickBits)]; d != 0 {
		return d
	}
	return t.decodeLong(word)
}

func (t *decodeTable) decodeLong(word uint64) decoded {
	code := int32(word >> (64 - maxCodeLength))
	for length := quickBits + 1; length <= maxCodeLength; length++ {
		if code < t.limit[length] {
			return decoded(t.symbols[code>>(maxCodeLength-length)+t.offset[length]])<<8 | decoded(length)
		}
	}
	return 0
}
