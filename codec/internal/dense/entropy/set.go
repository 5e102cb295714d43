package entropy

import (
	"errors"
	"math/bits"
	"slices"
)

const (
	// maxTables is the most tables in a set.
	maxTables      = 1 << tableCountBits
	tableCountBits = 6

	// A map has a token for each table, and then these for repeating the last.
	repeatTokens = 12

	// A table has a token for each length, and then these for symbols without a code.
	gapTokens   = 9
	tableTokens = MaxLength + gapTokens

	// Tokens are written in small codes, whose own lengths take smallBits each.
	smallBits      = 3
	maxSmallLength = 1<<smallBits - 1
	soleTokenBits  = 7
	soleSymbolBits = 9
)

var errMap = errors.New("a repeat passes the end of a context map (rule D5)")

// tokenCodeAfter says which small code a table's token is in, by the length that
// the table before gave the same symbol.
var tokenCodeAfter = [MaxLength + 1]uint8{0, 1, 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 4, 4, 4, 4}

const tokenCodes = 5

// Set is some codes over one alphabet, and which of them each context uses.
type Set struct {
	Map   []uint8
	Codes []Code
}

// token is a step of a map or a table as it is written.
type token struct {
	code, symbol, width uint8 // which small code it is in; what it is; its extra bits
	extra               uint32
}

// runToken stands for n things, in the tokens from first on.
func runToken(code uint8, first, n int) token {
	width := bits.Len(uint(n)) - 1
	return token{code, uint8(first + width), uint8(width), uint32(n - 1<<width)}
}

// tokenWriter writes tokens, and each small code just before its first one.
type tokenWriter struct {
	counts [tokenCodes][maxTables + repeatTokens]uint32
	words  [tokenCodes][]Word
}

func (tw *tokenWriter) count(tokens []token) {
	for _, t := range tokens {
		tw.counts[t.code][t.symbol]++
	}
}

func (tw *tokenWriter) write(w *Writer, tokens []token) {
	for _, t := range tokens {
		if tw.words[t.code] == nil {
			c := newCode(tw.counts[t.code][:], maxSmallLength)
			w.smallCode(c)
			tw.words[t.code] = c.Words()
		}
		w.word(tw.words[t.code][t.symbol])
		w.Bits(t.extra, uint(t.width))
	}
}

func (w *Writer) smallCode(c Code) {
	symbol, sole := c.Sole()
	w.Flag(sole)
	if sole {
		w.Bits(uint32(symbol), soleTokenBits)
		return
	}
	for _, length := range c.trimmed() {
		w.Bits(uint32(length), smallBits)
	}
}

// trimmed returns c up to its last symbol.
func (c Code) trimmed() Code {
	for c[len(c)-1] == 0 {
		c = c[:len(c)-1]
	}
	return c
}

// Write writes the set.
func (s *Set) Write(w *Writer) {
	w.Bits(uint32(len(s.Codes)-1), tableCountBits)
	if len(s.Codes) > 1 {
		var tw tokenWriter
		tokens := s.mapTokens()
		tw.count(tokens)
		tw.write(w, tokens)
	}
	var tw tokenWriter
	tables := make([][]token, len(s.Codes))
	before := make(Code, len(s.Codes[0]))
	for i, c := range s.Codes {
		if _, sole := c.Sole(); !sole {
			tables[i], before = c.tokens(before), c
			tw.count(tables[i])
		}
	}
	for i, c := range s.Codes {
		symbol, sole := c.Sole()
		w.Flag(sole)
		if sole {
			w.Bits(uint32(symbol), soleSymbolBits)
		}
		tw.write(w, tables[i])
	}
}

func (s *Set) mapTokens() (tokens []token) {
	last := uint8(0)
	for rest := s.Map; len(rest) > 0; {
		n := 0
		for n < min(len(rest), 1<<repeatTokens-1) && rest[n] == last {
			n++
		}
		if n > 0 {
			tokens = append(tokens, runToken(0, len(s.Codes), n))
		} else {
			last, n = rest[0], 1
			tokens = append(tokens, token{symbol: last})
		}
		rest = rest[n:]
	}
	return tokens
}

func (c Code) tokens(before Code) (tokens []token) {
	c = c.trimmed()
	for symbol := 0; symbol < len(c); {
		code := tokenCodeAfter[before[symbol]]
		if gap := slices.IndexFunc(c[symbol:], func(length uint8) bool { return length > 0 }); gap > 0 {
			tokens = append(tokens, runToken(code, MaxLength, gap))
			symbol += gap
		} else {
			tokens = append(tokens, token{code: code, symbol: c[symbol] - 1})
			symbol++
		}
	}
	return tokens
}

// Encoder writes symbols in the codes of a Set.
type Encoder struct {
	byContext [][]Word
}

// Encoder returns the set's Encoder.
func (s *Set) Encoder() Encoder {
	words := make([][]Word, len(s.Codes))
	for i, c := range s.Codes {
		words[i] = c.Words()
	}
	e := Encoder{make([][]Word, len(s.Map))}
	for context, table := range s.Map {
		e.byContext[context] = words[table]
	}
	return e
}

// Write writes a symbol that has a code in the given context.
func (e Encoder) Write(w *Writer, context, symbol int) { w.word(e.byContext[context][symbol]) }

// Decoder is a Set that has been read. Reading another reuses its memory.
type Decoder struct {
	Set
	Tables []Table // one for each of Codes
	Bits   int     // that the set took

	lengths []uint8 // the memory of Codes
}

// Table returns the table for a context.
func (d *Decoder) Table(context int) *Table { return &d.Tables[d.Map[context]] }

// Read reads a set for so many contexts and symbols. After an error, d is of no use.
func (d *Decoder) Read(r *Reader, contexts, alphabet int) error {
	start := r.Bit
	count := 1 + r.Bits(tableCountBits)
	d.Map = slices.Grow(d.Map[:0], contexts)[:contexts]
	clear(d.Map)
	if count > 1 {
		if err := d.readMap(r, count); err != nil {
			return r.Check(err)
		}
	}
	d.lengths = slices.Grow(d.lengths[:0], count*alphabet)[:count*alphabet]
	clear(d.lengths)
	d.Codes, d.Tables = d.Codes[:0], slices.Grow(d.Tables[:0], count)[:count]
	var tr tableReader
	for i := range count {
		c := Code(d.lengths[i*alphabet:][:alphabet])
		if err := r.Check(tr.read(r, c)); err != nil {
			return err
		}
		d.Codes = append(d.Codes, c)
		d.Tables[i].set(c)
	}
	d.Bits = int(r.Bit - start)
	return nil
}

func (d *Decoder) readMap(r *Reader, count int) error {
	var tokens Table
	if err := r.smallCode(&tokens, count+repeatTokens); err != nil {
		return err
	}
	last := uint8(0)
	for rest := d.Map; len(rest) > 0; {
		n, t := 1, r.symbol(&tokens)
		if t < count {
			last = uint8(t)
		} else {
			n = 1<<(t-count) + r.Bits(uint(t-count))
		}
		if n > len(rest) {
			return errMap
		}
		for i := range n {
			rest[i] = last
		}
		rest = rest[n:]
	}
	return nil
}

func (r *Reader) smallCode(t *Table, alphabet int) error {
	var room [maxTables + repeatTokens]uint8
	c := Code(room[:alphabet])
	if r.Bits(1) == 1 {
		if err := c.setSole(r.Bits(soleTokenBits)); err != nil {
			return err
		}
		t.set(c)
		return nil
	}
	space := 1 << maxSmallLength
	for symbol := 0; space > 0 && symbol < len(c); symbol++ {
		c[symbol] = uint8(r.Bits(smallBits))
		if c[symbol] > 0 {
			space -= 1 << (maxSmallLength - c[symbol])
		}
	}
	if space != 0 {
		return errCode
	}
	t.set(c)
	return nil
}

func (c Code) setSole(symbol int) error {
	if symbol >= len(c) {
		return errCode
	}
	c[symbol] = 1
	return nil
}

// tableReader reads the tables of one set.
type tableReader struct {
	tokens [tokenCodes]Table
	known  [tokenCodes]bool
	before [maxAlphabet]uint8 // the lengths of the last table with several symbols
}

// read fills in c, which is all zeros.
func (tr *tableReader) read(r *Reader, c Code) error {
	if r.Bits(1) == 1 {
		return c.setSole(r.Bits(soleSymbolBits))
	}
	space := 1 << MaxLength
	for symbol := 0; space > 0 && symbol < len(c); {
		code := tokenCodeAfter[tr.before[symbol]]
		if !tr.known[code] {
			if err := r.smallCode(&tr.tokens[code], tableTokens); err != nil {
				return err
			}
			tr.known[code] = true
		}
		if t := r.symbol(&tr.tokens[code]); t < MaxLength {
			c[symbol] = uint8(t + 1)
			space -= 1 << (MaxLength - c[symbol])
			symbol++
		} else {
			symbol += 1<<(t-MaxLength) + r.Bits(uint(t-MaxLength))
		}
	}
	if space != 0 {
		return errCode
	}
	copy(tr.before[:], c)
	return nil
}
