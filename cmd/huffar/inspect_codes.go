package main

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/huffar/huffar/cmd/huffar/internal/display"
	"github.com/huffar/huffar/codec"
)

func writeStream(out *bufio.Writer, s *codec.Stream) {
	fmt.Fprintf(out, "    %s: %s in %s, %s", s.Name, display.Count(s.Symbols, "symbol"), display.Count(s.Packed, "byte"), s.Mode)
	if s.Lanes > 0 {
		fmt.Fprintf(out, ", %s, table of %s", display.Count(s.Lanes, "lane"), display.Count(s.TableBytes, "byte"))
	}
	fmt.Fprintln(out)
	name := func(symbol int) string { return fmt.Sprintf("0x%02x", symbol) }
	if s.Name == "bytes" || s.Name == "literals" {
		name = func(symbol int) string { return display.Byte(byte(symbol)) }
	}
	writeCodeTable(out, "      ", s.Lengths[:], name)
}

func writeTableSet(out *bufio.Writer, set *codec.TableSet) {
	fmt.Fprintf(out, "    %s: %s in %s", set.Name, display.Count(len(set.Lengths), "table"), display.Count(set.TableBytes, "byte"))
	if len(set.Lengths) > 1 {
		fmt.Fprintf(out, ", picked by %s", cmp.Or(set.Context, "nothing"))
	}
	fmt.Fprintln(out)
	name := func(symbol int) string { return cmp.Or(set.Symbols[symbol], display.Byte(byte(symbol))) }
	for table, lengths := range set.Lengths {
		fmt.Fprintf(out, "      Table %d, for %s\n", table, contextsOf(set.Map, uint8(table)))
		first := slices.IndexFunc(lengths, func(length uint8) bool { return length > 0 })
		if slices.ContainsFunc(lengths[first+1:], func(length uint8) bool { return length > 0 }) {
			writeCodeTable(out, "        ", lengths, name)
		} else {
			fmt.Fprintf(out, "        no bits: always %s\n", name(first))
		}
	}
}

// contextsOf lists the contexts that a map gives to one table, in ranges.
func contextsOf(tables []uint8, table uint8) string {
	var ranges []string
	for first := 0; first < len(tables); first++ {
		if tables[first] != table {
			continue
		}
		last := first
		for last+1 < len(tables) && tables[last+1] == table {
			last++
		}
		switch {
		case last-first+1 == len(tables):
			return "every context"
		case last == first:
			ranges = append(ranges, fmt.Sprint(first))
		default:
			ranges = append(ranges, fmt.Sprintf("%d-%d", first, last))
		}
		first = last
	}
	return "contexts " + cmp.Or(strings.Join(ranges, " "), "none")
}

// writeCodeTable lists symbols by code length, in canonical order. Each line starts
// with the code of its first symbol.
func writeCodeTable(out *bufio.Writer, indent string, lengths []uint8, name func(symbol int) string) {
	const symbolsPerLine, usualLongest = 10, 11
	longest := slices.Max(lengths)
	var code uint16
	for length := uint8(1); length <= longest; length++ {
		var symbols []string
		for symbol, l := range lengths {
			if l == length {
				symbols = append(symbols, fmt.Sprintf("%-4s", name(symbol)))
			}
		}
		for line := range slices.Chunk(symbols, symbolsPerLine) {
			fmt.Fprintf(out, "%s%7s from %-*s %s\n", indent, display.Count(int(length), "bit"),
				max(int(longest), usualLongest), display.Code(code, length), strings.TrimRight(strings.Join(line, " "), " "))
			code += uint16(len(line))
		}
		code <<= 1
	}
}
