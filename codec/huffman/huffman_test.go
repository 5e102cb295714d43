package huffman_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/huffman"
)

func countsOf(text string) *[256]uint64 {
	var counts [256]uint64
	for _, b := range []byte(text) {
		counts[b]++
	}
	return &counts
}

func ExampleAnalyze() {
	a := huffman.Analyze(countsOf("abracadabra"))
	for b, length := range a.Lengths {
		if length > 0 {
			fmt.Printf("%c %0*b\n", b, length, a.Codes[b])
		}
	}
	fmt.Println(a.CodedBits, "bits and a table of", a.TableBytes, "bytes")
	// Output:
	// a 0
	// b 100
	// c 101
	// d 110
	// r 111
	// 23 bits and a table of 5 bytes
}

func TestKnownOptimalSizes(t *testing.T) {
	constitution := &[256]uint64{
		4377, 2922, 2082, 1516, 1507, 1498, 1344, 1339, 1195, 1178, 824, 693, 594, 534, 475, 381, 362, 334,
		267, 264, 255, 219, 218, 200, 159, 144, 133, 115, 80, 68, 64, 64, 63, 62, 53, 53, 48, 46, 45, 34, 33,
		33, 31, 27, 26, 25, 24, 23, 22, 18, 16, 10, 10, 9, 8, 7, 5, 5, 5, 4, 4, 4, 3, 3, 1, 1, 1, 1, 1, 1, 1, 1,
	}
	for _, c := range []struct {
		counts  *[256]uint64
		bits    uint64
		symbols int
	}{
		{countsOf("this is an example for huffman encoding"), 157, 19},
		{countsOf("example data for Huffman coding"), 123, 18},
		{constitution, 116_722, 72},
	} {
		a := huffman.Analyze(c.counts)
		symbols := len(slices.DeleteFunc(a.OptimalLengths[:], func(length uint8) bool { return length == 0 }))
		if a.OptimalBits != c.bits || symbols != c.symbols {
			t.Errorf("%d bits for %d symbols, want %d for %d", a.OptimalBits, symbols, c.bits, c.symbols)
		}
		if longest := slices.Max(a.Lengths[:]); longest > 11 || a.CodedBits < c.bits || a.CodedBits > c.bits+c.bits/200 {
			t.Errorf("limited to %d bits a code, %d bits become %d", longest, c.bits, a.CodedBits)
		}
	}
}

func TestFewerThanTwoSymbolsTakeNoBits(t *testing.T) {
	for text, tableBytes := range map[string]int{"": 0, "aaaa": 1} {
		if a := huffman.Analyze(countsOf(text)); *a != (huffman.Analysis{TableBytes: tableBytes}) {
			t.Errorf("%q: %+v", text, a)
		}
	}
}
