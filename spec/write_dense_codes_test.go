package spec

import (
	"maps"
	"math/bits"
	"slices"
	"strings"
)

// A script is bits that are spelt only at the end, since a code depends on the symbols that follow it.
// Each of its parts extends the bits so far.
type script []func(soFar string) string

func (s *script) later(spell func() string) {
	*s = append(*s, func(soFar string) string { return soFar + spell() })
}

func (s *script) add(parts ...string) { s.later(func() string { return strings.Join(parts, "") }) }

func (s *script) pad() {
	*s = append(*s, func(soFar string) string { return soFar + strings.Repeat("0", -len(soFar)&7) })
}

func (s *script) symbol(set *tableSet, context, symbol int) {
	set.used[context] = append(set.used[context], symbol)
	s.later(func() string { return set.codes[context][symbol] })
}

func (s *script) spell() (all string) {
	for _, part := range *s {
		all = part(all)
	}
	return all
}

func flagOf(set bool) string { return highFirst(int(flagBit(set, 1)), 1) }

func number(v int) string {
	w := bits.Len(uint(v))
	if w == 0 {
		return "00000"
	}
	return highFirst(w, 5) + highFirst(v-1<<(w-1), w-1)
}

func bitsOf(b []byte) string {
	var s strings.Builder
	for _, value := range b {
		s.WriteString(highFirst(int(value), 8))
	}
	return s.String()
}

func denseClass(v uint32) (class int, extra string) {
	if v < 16 {
		return int(v), ""
	}
	width := bits.Len32(v) - 3
	return 4*(width+2) + int(v>>width%4), highFirst(int(v%(1<<width)), width)
}

func distinct(values []int) []int { return slices.Compact(slices.Sorted(slices.Values(values))) }

// A token is a symbol of a small code, and the bits that follow it.
type token struct {
	symbol int
	extra  string
}

// runToken stands for count things, where the symbol first stands for one.
func runToken(first, count int) token {
	k := bits.Len(uint(count)) - 1
	return token{first + k, highFirst(count-1<<k, k)}
}

// inSmallCode returns the bits of each token. Those of the first start with the code itself.
func inSmallCode(tokens []token) (spelt []string) {
	var symbols []int
	for _, t := range tokens {
		symbols = append(symbols, t.symbol)
	}
	symbols = distinct(symbols)
	l, code := evenLengths(symbols), "1"+highFirst(symbols[0], 7)
	if len(symbols) > 1 {
		code = "0"
		for symbol := range slices.Max(symbols) + 1 {
			code += highFirst(l[symbol], 3)
		}
	}
	codes := l.codes()
	for _, t := range tokens {
		spelt, code = append(spelt, code+codes[t.symbol]+t.extra), ""
	}
	return spelt
}

// A tableSet deals the contexts that are used to its tables in turn, so that a reader which takes a wrong context goes astray.
type tableSet struct {
	contexts, mostTables int
	deep                 bool // has codes of up to 15 bits
	used                 map[int][]int
	codes                map[int]map[int]string // by context, once the set is spelt
}

func (s *script) newSet(contexts, mostTables int, deep bool) *tableSet {
	set := &tableSet{contexts, mostTables, deep, map[int][]int{}, map[int]map[int]string{}}
	s.later(set.spell)
	return set
}

func (set *tableSet) spell() string {
	tableOf, symbols := make([]int, set.contexts), make([][]int, max(1, min(len(set.used), set.mostTables)))
	for i, context := range slices.Sorted(maps.Keys(set.used)) {
		table := (i + 1) % len(symbols)
		tableOf[context], symbols[table] = table, append(symbols[table], set.used[context]...)
	}
	var tables []lengths
	for _, used := range symbols {
		tables = append(tables, set.lengthsFor(used))
	}
	for context := range set.used {
		set.codes[context] = tables[tableOf[context]].codes()
	}
	if len(tables) == 1 {
		return "000000" + spellTables(tables)
	}
	return highFirst(len(tables)-1, 6) + spellMap(tableOf, len(tables)) + spellTables(tables)
}

func (set *tableSet) lengthsFor(used []int) lengths {
	if len(used) == 0 {
		return lengths{0: 0}
	}
	if !set.deep {
		return evenLengths(distinct(used))
	}
	symbols := distinct(append(used, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15))
	steps := 14 // symbols with the lengths 1, 2, 3 and so on; the others share what is left
	for len(symbols)-steps > 1<<(15-steps) {
		steps--
	}
	l := evenLengths(symbols[steps:])
	for i, symbol := range symbols {
		l[symbol] += min(i+1, steps)
	}
	return l
}

func spellMap(tableOf []int, tables int) string {
	var tokens []token
	for i, last := 0, 0; i < len(tableOf); {
		count := 0
		for i+count < len(tableOf) && tableOf[i+count] == last {
			count++
		}
		if count > 0 {
			tokens, i = append(tokens, runToken(tables, count)), i+count
		} else {
			tokens, last, i = append(tokens, token{symbol: tableOf[i]}), tableOf[i], i+1
		}
	}
	return strings.Join(inSmallCode(tokens), "")
}

func spellTables(tables []lengths) string {
	var s script
	var tokens [5][]token
	var spelt [5][]string
	var before lengths
	add := func(symbol int, t token) {
		small := "0111112233444444"[before[symbol]] - '0'
		i := len(tokens[small])
		tokens[small] = append(tokens[small], t)
		s.later(func() string { return spelt[small][i] })
	}
	for _, l := range tables {
		symbols, next := slices.Sorted(maps.Keys(l)), 0
		if len(symbols) == 1 {
			s.add("1", highFirst(symbols[0], 9))
			continue
		}
		s.add("0")
		for _, symbol := range symbols {
			if symbol > next {
				add(next, runToken(15, symbol-next))
			}
			add(symbol, token{symbol: l[symbol] - 1})
			next = symbol + 1
		}
		before = l
	}
	for small := range tokens {
		if len(tokens[small]) > 0 {
			spelt[small] = inSmallCode(tokens[small])
		}
	}
	return s.spell()
}
