package spec

import (
	"bytes"
	_ "embed"
	"maps"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The writers in this package hold bits as strings of '0' and '1', in the order that a reader takes them.

func highFirst(v, width int) string { return strconv.FormatInt(int64(1<<width|v), 2)[1:] }

func lowFirst(v, width int) string {
	b := []byte(highFirst(v, width))
	slices.Reverse(b)
	return string(b)
}

// packHigh fills each byte from its top bit, and the last with zeros.
func packHigh(s string) []byte {
	b := make([]byte, (len(s)+7)/8)
	for i := range len(s) {
		b[i/8] |= (s[i] - '0') << (7 - i%8)
	}
	return b
}

func packLow(s string) []byte {
	b := packHigh(s)
	for i := range b {
		b[i] = bits.Reverse8(b[i])
	}
	return b
}

// lengths gives a code length to each value that has a code.
type lengths map[int]int

func (l lengths) codes() map[int]string {
	codes, next, values := map[int]string{}, 0, slices.Sorted(maps.Keys(l))
	for length := 1; length <= 15; length++ {
		next *= 2
		for _, value := range values {
			if l[value] == length {
				codes[value] = highFirst(next%(1<<length), length)
				next++
			}
		}
	}
	return codes
}

//go:embed huffman.md
var huffmanPage string

// tokenCodes is read from the page, by the name of each context.
var tokenCodes = func() map[string]map[int]string {
	contexts := map[string]map[int]string{}
	for _, row := range regexp.MustCompile(`(?m)^(\d|start|gap)((?: +[\d-]){19})`).FindAllStringSubmatch(huffmanPage, -1) {
		l := lengths{}
		for token, length := range strings.Fields(row[2]) {
			l[token], _ = strconv.Atoi(length)
		}
		contexts[row[1]] = l.codes()
	}
	return contexts
}()

// codeTable writes the table for any lengths, even ones that break its rules.
func codeTable(longest int, l lengths) string {
	table, context, gap := highFirst(longest, 4), "start", 0
	for symbol := range 288 {
		if l[symbol] == 0 {
			gap++
			continue
		}
		if k := bits.Len(uint(gap)) - 1; gap > 0 {
			table, context = table+tokenCodes[context][11+k]+highFirst(gap-1<<k, k), "gap"
		}
		drop := longest - l[symbol]
		table, context, gap = table+tokenCodes[context][drop], strconv.Itoa(min(drop, 5)), 0
	}
	return table
}

// A coding is a stream in the Huffman mode.
type coding struct {
	lengths lengths
	longest int    // 0 means the true one
	held    int    // for 1,024 symbols or more
	padding string // the start of the padding after held
}

func (c coding) stream(symbols []byte) []byte {
	if c.longest == 0 {
		for _, length := range c.lengths {
			c.longest = max(c.longest, length)
		}
	}
	table, codes := codeTable(c.longest, c.lengths), c.lengths.codes()
	spell := func(symbols []byte) string {
		var s strings.Builder
		for _, symbol := range symbols {
			s.WriteString(codes[int(symbol)])
		}
		return s.String()
	}
	if len(symbols) < 1024 {
		return packHigh(table + spell(symbols))
	}

	// First learn which lane takes each byte, and then what the lanes hold.
	inRounds := 256 * max(0, len(symbols)/256-c.held)
	var lanes [64]string
	var taken [64]int
	var takers []int
	for i := 0; i < inRounds; i += 4 {
		lane := i / 4 % 64
		for ; taken[lane]-len(lanes[lane]) < 44; taken[lane] += 8 {
			takers = append(takers, lane)
		}
		lanes[lane] += spell(symbols[i : i+4])
	}
	rest := spell(symbols[inRounds:])
	for lane := range lanes {
		n := min(len(rest), taken[lane]-len(lanes[lane]))
		lanes[lane], rest = lanes[lane]+rest[:n]+strings.Repeat("0", 51), rest[n:]
	}
	stream := packHigh(table + highFirst(c.held, 4) + c.padding)
	for _, lane := range takers {
		stream, lanes[lane] = append(stream, packHigh(lanes[lane][:8])...), lanes[lane][8:]
	}
	return append(stream, packHigh(rest)...)
}

// plainStream is the shortest of the bare, single and raw modes.
func plainStream(symbols []byte) []byte {
	switch {
	case len(symbols) <= 4:
		return symbols
	case bytes.Count(symbols, symbols[:1]) == len(symbols):
		return []byte{1, symbols[0]}
	}
	return slices.Concat([]byte{0}, symbols)
}

// evenStream gives the symbols that occur codes of nearly equal length. There are fewer than 1,024, of two values or more.
func evenStream(symbols []byte) []byte {
	var values []int
	for _, value := range slices.Compact(slices.Sorted(slices.Values(symbols))) {
		values = append(values, int(value))
	}
	return coding{lengths: evenLengths(values)}.stream(symbols)
}

// evenLengths gives a single value the length 0.
func evenLengths(values []int) lengths {
	l, longest := lengths{}, bits.Len(uint(len(values)-1))
	for i, value := range values {
		l[value] = longest
		if i < 1<<longest-len(values) {
			l[value]--
		}
	}
	return l
}

// scatter returns n bytes from the alphabet, in an order that looks random and never changes.
func scatter(n int, alphabet string) []byte {
	b, state := make([]byte, n), uint32(n)
	for i := range b {
		state = state*1664525 + 1013904223
		b[i] = alphabet[int(state>>16)%len(alphabet)]
	}
	return b
}

func allBytes() string {
	b := make([]byte, 256)
	for i := range b {
		b[i] = byte(i)
	}
	return string(b)
}
