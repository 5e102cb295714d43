package jpeg

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// tables makes the sets of a body, and writes tokens in them.
type tables struct {
	// Most contexts are never used, so they get a row of counts only when they are.
	rowOf [contextSpace]uint16 // 0 for none
	rows  [][256]uint32

	tableOf [contextSpace]uint16
	codes   [][256]uint32 // a code and zeros for its extra bits, above five bits of their length
}

// extraWidth returns how many extra bits follow a symbol.
func extraWidth(kind, symbol int) uint {
	switch kind {
	case innerSet:
		return uint(classes[symbol&15].width) + uint(min(symbol&15, 1))
	case edgeSet:
		return uint(classes[symbol>>1&15].width)
	case dcSet:
		return uint(dcClasses[symbol].width)
	}
	return 0
}

// writeSets fits sets to the tokens and writes them. It returns how many bits the
// tokens take in those sets.
func (t *tables) writeSets(w *entropy.Writer, tokens []token, groups int) (tokenBits int64) {
	t.count(tokens)
	t.codes = t.codes[:0]
	for i := range groups * setKinds {
		tokenBits += t.writeSet(w, i%setKinds, int(setStarts[i]))
	}
	return tokenBits
}

func (t *tables) count(tokens []token) {
	clear(t.rowOf[:])
	if t.rows == nil {
		t.rows = make([][256]uint32, 1, setStarts[2*setKinds]+1)
	}
	t.rows = t.rows[:1]
	for _, k := range tokens {
		row := &t.rowOf[k.context()]
		if *row == 0 {
			*row = uint16(len(t.rows))
			t.rows = append(t.rows, [256]uint32{})
		}
		t.rows[*row][uint8(k>>tokenExtraBits)]++
	}
}

// minPooled is the fewest symbols that choose a table together. A context with fewer
// shares the choice with the next ones. Alone it would choose by chance, which costs
// more in the set's map than it gains.
const minPooled = 16

func (t *tables) writeSet(w *entropy.Writer, kind, start int) (tokenBits int64) {
	shape := shapes[kind]
	used := make([]bool, shape.contexts)
	histograms := entropy.NewHistograms(shape.alphabet)
	var pool [256]uint32
	var pooled uint32
	for context, row := range t.rowOf[start:][:shape.contexts] {
		if row == 0 {
			continue
		}
		used[context] = pooled == 0 // Fit gives an unused context the table of the one before
		for symbol, n := range t.rows[row][:shape.alphabet] {
			pool[symbol] += n
			pooled += n
		}
		if pooled >= minPooled {
			histograms.Add(pool[:shape.alphabet])
			pool, pooled = [256]uint32{}, 0
		}
	}
	if pooled > 0 {
		histograms.Add(pool[:shape.alphabet])
	}
	set, sums := histograms.Fit(used)
	set.Write(w)
	for context, table := range set.Map {
		t.tableOf[start+context] = uint16(len(t.codes) + int(table))
	}
	for i, code := range set.Codes {
		var codes [256]uint32
		for symbol, word := range code.Words() {
			width := extraWidth(kind, symbol)
			codes[symbol] = word.Bits()<<width<<5 | uint32(word.Length()+width)
			tokenBits += int64(sums[i][symbol]) * int64(word.Length()+width)
		}
		t.codes = append(t.codes, codes)
	}
	return tokenBits
}

// appendTokens appends the tokens, which take size bytes with their padding.
func (t *tables) appendTokens(dst []byte, tokens []token, size int) []byte {
	dst = slices.Grow(dst, size+8)
	buf := dst[len(dst):][:size+8]
	var w bitWriter
	for ; len(tokens) >= 2; tokens = tokens[2:] { // a token takes at most 25 bits
		first, firstWidth := t.spell(tokens[0])
		second, secondWidth := t.spell(tokens[1])
		w = w.put(buf, first<<secondWidth|second, firstWidth+secondWidth)
	}
	for _, k := range tokens {
		last, width := t.spell(k)
		w = w.put(buf, last, width)
	}
	return dst[:len(dst)+size]
}

// spell returns the code of a token with its extra bits.
func (t *tables) spell(k token) (v uint64, width uint) {
	code := t.codes[t.tableOf[k.context()]][uint8(k>>tokenExtraBits)]
	return uint64(code>>5 | uint32(k)&(1<<tokenExtraBits-1)), uint(code & 31)
}
