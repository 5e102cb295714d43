package prefix

// A table is the longest length and then a run of tokens, each a drop or a gap.
// Tokens 0 to 10 give the next symbol a code that much shorter than the longest.
// Token firstGap+k, followed by k bits of x, passes over 2^k + x symbols.
const (
	longestBits = 4
	firstGap    = MaxLength
	tokenCount  = firstGap + 8

	maxTokenCode = 7
	maxTokenBits = maxTokenCode + 7
)

// Each token is coded in the context of the one before. Contexts 0 to afterDeep
// follow a drop of that much; afterDeep also follows all deeper ones.
const (
	afterDeep = 5 + iota
	atStart
	afterGap
	contextCount
)

// tokenLengths defines a complete canonical code for the tokens in each context.
// It is part of the format, fitted to the streams of source trees and programs.
var tokenLengths = [contextCount][tokenCount]uint8{
	{2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7, 3, 3, 4, 4, 4, 6, 7, 7},
	{2, 2, 3, 5, 6, 6, 7, 7, 7, 7, 7, 3, 4, 5, 6, 6, 7, 7, 7},
	{3, 2, 2, 3, 4, 7, 7, 7, 7, 7, 7, 4, 5, 7, 7, 7, 7, 7, 7},
	{4, 3, 2, 2, 3, 5, 7, 7, 7, 7, 7, 4, 7, 7, 7, 7, 7, 7, 7},
	{5, 4, 3, 2, 2, 3, 5, 7, 7, 7, 7, 5, 6, 7, 7, 7, 7, 7, 7},
	{5, 5, 5, 4, 3, 2, 2, 4, 6, 7, 7, 4, 7, 7, 7, 6, 7, 7, 7},
	{4, 4, 4, 4, 5, 5, 6, 7, 7, 7, 7, 3, 4, 4, 2, 4, 5, 6, 5},
	{1, 2, 3, 5, 5, 6, 6, 7, 7, 7, 7, 0, 0, 0, 0, 0, 0, 0, 0},
}

// A tally packs the counters of a table being read in one word, and a token is
// the tally of what it adds to them. One addition and one test then serve drops
// and gaps alike, with no branch to mispredict and everything in registers.
type tally uint64

// Where the fields of a tally start.
const (
	tallyBits    = 0  // bits read
	tallySize    = 11 // symbols given a code
	tallyCovered = 20 // symbols given a code or passed over, not counting a gap's x
	tallySpace   = 30 // code space taken, where a longest code takes 1
	tallyLongest = 42 // codes of the longest length
	tallyContext = 51 // in a token only: the context that follows it
	tallyDrop    = 56 // in a token only
)

// field returns the field that starts at from and ends before to.
func (t tally) field(from, to uint) uint { return uint(t >> from & (1<<(to-from) - 1)) }

// A tokenCode is n bits to write.
type tokenCode struct{ bits, n uint32 }

var (
	dropCodes   [contextCount][16]tokenCode
	gapCodes    [contextCount][16]tokenCode         // by the bit length of the gap, which is to be added
	tokenLookup [contextCount << maxTokenCode]tally // by context and the next bits
)

func init() {
	var words [256]Word
	for context, lengths := range tokenLengths {
		var code Code
		for token, length := range lengths {
			if length > 0 {
				code.Symbols[code.Size], code.Lengths[code.Size] = uint8(token), length
				code.Size++
			}
		}
		code.Assign(&words)
		for _, token := range code.Symbols[:code.Size] {
			w := words[token]
			if bits, n := uint32(w.Bits()), uint32(w.Len()); token < firstGap {
				dropCodes[context][token] = tokenCode{bits, n}
			} else {
				k := uint32(token - firstGap)
				gapCodes[context][k+1] = tokenCode{bits<<k - 1<<k, n + k}
			}
			entries := tokenLookup[context<<maxTokenCode|int(w>>(64-maxTokenCode)):]
			for i := range 1 << (maxTokenCode - w.Len()) {
				entries[i] = tally(w.Len()) + effect(tally(token))
			}
		}
	}
}

// effect returns all that a token adds to a tally but the bits of its own code.
func effect(token tally) tally {
	if token >= firstGap {
		k := token - firstGap
		return k<<tallyBits | 1<<k<<tallyCovered | afterGap<<tallyContext
	}
	t := 1<<tallySize | 1<<tallyCovered | 1<<token<<tallySpace | min(token, afterDeep)<<tallyContext | token<<tallyDrop
	if token == 0 {
		t |= 1 << tallyLongest
	}
	return t
}
