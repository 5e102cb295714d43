package main

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/huffar/huffar/cmd/huffar/internal/codetree"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
	"github.com/huffar/huffar/codec/huffman"
)

// explanation holds the figures that explain prints for a set of byte counts.
type explanation struct {
	*huffman.Analysis
	bytes       uint64
	symbols     []codetree.Symbol // the most frequent first
	entropyBits float64
}

func newExplanation(counts *[256]uint64) *explanation {
	e := &explanation{Analysis: huffman.Analyze(counts)}
	for b, count := range counts {
		if count > 0 {
			e.bytes += count
			e.symbols = append(e.symbols, codetree.Symbol{Byte: byte(b), Count: count, Code: display.Code(e.Codes[b], e.Lengths[b])})
		}
	}
	slices.SortStableFunc(e.symbols, func(a, b codetree.Symbol) int { return cmp.Compare(b.Count, a.Count) })
	for _, s := range e.symbols {
		e.entropyBits += float64(s.Count) * math.Log2(float64(e.bytes)/float64(s.Count))
	}
	return e
}

// writeOpenJSON writes the object without its closing brace.
func (e *explanation) writeOpenJSON(out *bufio.Writer) {
	fmt.Fprintf(out, `{"bytes":%d,"symbols":[`, e.bytes)
	separator := ""
	for _, s := range e.symbols {
		fmt.Fprintf(out, `%s{"byte":%d,"count":%d,"length":%d,"code":"%s"}`, separator, s.Byte, s.Count, len(s.Code), s.Code)
		separator = ","
	}
	fmt.Fprintf(out, `],"entropy_bits":%v,"optimal_bits":%d,"coded_bits":%d,"table_bytes":%d`,
		e.entropyBits, e.OptimalBits, e.CodedBits, e.TableBytes)
}

func (e *explanation) writeTable(out *bufio.Writer) {
	if e.bytes == 0 {
		fmt.Fprintln(out, "The input is empty: 0 bytes, 0 symbols, 0 bits.")
		return
	}
	countWidth := max(len("Count"), len(display.Grouped(e.symbols[0].Count)))
	fmt.Fprintf(out, "Byte  %*s   Share  Length  Code\n", countWidth, "Count")
	for _, s := range e.symbols {
		fmt.Fprintf(out, "%-4s  %*s  %6s  %6d  %-11s  %s\n", display.Byte(s.Byte), countWidth, display.Grouped(s.Count),
			display.Percent(int64(s.Count), int64(e.bytes)), len(s.Code), cmp.Or(s.Code, "-"),
			display.Bar(float64(s.Count)/float64(e.symbols[0].Count), 24))
	}

	fmt.Fprintln(out)
	bitsWidth := len(display.Grouped(8 * e.bytes))
	writeSize := func(label string, bits float64, note string) {
		fmt.Fprintf(out, "%-16s %*s bits  %s\n", label, bitsWidth, display.Grouped(uint64(math.Round(bits))), note)
	}
	perByte := func(bits float64) string { return fmt.Sprintf("%.3f a byte", bits/float64(e.bytes)) }
	writeSize("Input", 8*float64(e.bytes), display.Count(e.bytes, "byte")+", "+display.Count(len(e.symbols), "symbol"))
	writeSize("Entropy", e.entropyBits, perByte(e.entropyBits))
	writeSize("Optimal Huffman", float64(e.OptimalBits), perByte(float64(e.OptimalBits)))
	writeSize("11-bit Huffman", float64(e.CodedBits), perByte(float64(e.CodedBits))+", the code above")
	writeSize("Table", 8*float64(e.TableBytes), display.Count(e.TableBytes, "byte"))

	total := (e.CodedBits+7)/8 + uint64(e.TableBytes)
	fmt.Fprintf(out, "\nCode and table take %s. ", display.Count(total, "byte"))
	if total < e.bytes {
		saved := e.bytes - total
		fmt.Fprintf(out, "Saving: %s (%s).\n", display.Count(saved, "byte"), display.Percent(int64(saved), int64(e.bytes)))
	} else {
		fmt.Fprintln(out, "Saving: none, so the method would store it as it is.")
	}
}
