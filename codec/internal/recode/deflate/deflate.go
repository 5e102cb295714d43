// Package deflate takes a DEFLATE stream apart into its content and a few
// corrections, and rebuilds the stream from those, bit for bit.
//
// A Model predicts each token from the content, as the stream's encoder would have
// chosen it. The corrections give the blocks, and the tokens that were mispredicted.
// Prediction goes on from the true token, so an error does not spread.
//
// Rebuild and all that it calls are frozen by spec/recoding.md. Parser, Recoder and
// the presets serve only the writer, and may change freely.
package deflate

import "math/bits"

// Window is how far back a match may reach.
const Window = 1 << 15

const (
	minMatch = 3
	maxMatch = 258

	// longMax stands for the length 258 spelt with symbol 284, where 285 is usual.
	longMax = 259

	endOfBlock      = 256
	literalSymbols  = 286
	distanceSymbols = 30
	headerSymbols   = 19

	maxCodeBits       = 15
	maxHeaderCodeBits = 7
	maxStored         = 1<<16 - 1
)

// A token is a match, or a run of literals if its distance is 0.
type token uint32

const (
	literal token = 1 << 16
	maxRun        = 1<<16 - 1
)

func match(length, distance int) token { return token(length<<16 | distance) }

func (t token) length() int   { return int(t >> 16) }
func (t token) distance() int { return int(t & 0xffff) }

// matched is the number of bytes that a match or a single literal stands for.
func (t token) matched() int { return min(t.length(), maxMatch) }

// appendLiteral lengthens the last token if that is a run of literals.
func appendLiteral(tokens []token) []token {
	if n := len(tokens) - 1; n >= 0 && tokens[n].distance() == 0 && tokens[n].length() < maxRun {
		tokens[n] += literal
		return tokens
	}
	return append(tokens, literal)
}

// symbolRange is the values that a length or distance symbol stands for.
type symbolRange struct {
	base      uint16
	extraBits uint8
}

var (
	lengthRanges   [literalSymbols - endOfBlock - 1]symbolRange
	distanceRanges [distanceSymbols]symbolRange
	lengthSymbols  [longMax + 1]uint8 // index into lengthRanges
)

func init() {
	base := minMatch
	for s := range lengthRanges[:28] {
		extra := max(0, s/4-1)
		lengthRanges[s] = symbolRange{uint16(base), uint8(extra)}
		for range 1 << extra {
			lengthSymbols[base] = uint8(s)
			base++
		}
	}
	lengthRanges[28] = symbolRange{base: maxMatch}
	lengthSymbols[maxMatch] = 28
	lengthSymbols[longMax] = 27

	base = 1
	for s := range distanceRanges {
		extra := max(0, s/2-1)
		distanceRanges[s] = symbolRange{uint16(base), uint8(extra)}
		base += 1 << extra
	}
}

func distanceSymbol(distance int) int {
	d := uint32(distance - 1)
	if d < 4 {
		return int(d)
	}
	extra := bits.Len32(d) - 2
	return 2*extra + int(d>>extra)
}

// A blockKind says how a block gets its codes.
type blockKind uint8

const (
	storedBlock   blockKind = iota
	fixedBlock              // the codes of RFC 1951
	heapBlock               // built from the block's counts, as zlib does
	mergedBlock             // built by package-merge, as Go does
	reusedBlock             // likewise, but from the counts of the first chunk alone
	verbatimBlock           // the header stands in the corrections
)

// The head of a block in the corrections is its kind and these flags.
const (
	kindMask     = 7
	finalFlag    = 1 << 3
	literalsFlag = 1 << 4 // the block has no matches, so nothing is predicted
	restFlag     = 1 << 5 // the block has all the content that is left
	resetFlag    = 1 << 6 // the encoder has forgotten all before the block
	maxHead      = 1<<7 - 1
)

// A correction that gives a match says in one of these ways where it starts.
const (
	atNearest = iota
	atRank
	atDistance
	ways
)

// blockSteps is what a block counts for, since it may build codes.
const blockSteps = 1024
