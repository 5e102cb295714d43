package spec

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
)

// codeHeader is a header of type 5. Its own code gives two bits each to the symbols 0, 1, 16 and 18.
func codeHeader(literals, distances int, symbols ...string) []byte {
	own := "010" + "000" + "010" + "010" + strings.Repeat("000", 13) + "010"
	return packLow(lowFirst(literals-257, 5) + lowFirst(distances-1, 5) + lowFirst(14, 4) + own + strings.Join(symbols, ""))
}

const (
	lengthZero = "00"
	lengthOne  = "01"
	repeatLast = "10" + "00" // three times
)

func zeroLengths(n int) string { return "11" + lowFirst(n-11, 7) }

// zeroAndEnd gives one bit each to the symbols 0 and 256.
var zeroAndEnd = lengthOne + zeroLengths(138) + zeroLengths(117) + lengthOne

// These are the clauses of R7 that the vectors leave out.
func TestBothReadersJudgeVerbatimHeadersAlike(t *testing.T) {
	for _, c := range []struct {
		name   string
		header []byte
		valid  bool
	}{
		{"no distances", codeHeader(257, 1, zeroAndEnd, lengthZero), true},
		{"one distance", codeHeader(257, 1, zeroAndEnd, lengthOne), true},
		{"the most lengths, and a repeat of zeros across both codes", codeHeader(286, 30, zeroAndEnd, zeroLengths(28), repeatLast, zeroLengths(28)), true},
		{"287 lengths", codeHeader(287, 1, zeroAndEnd, zeroLengths(31)), false},
		{"31 distances", codeHeader(257, 31, zeroAndEnd, zeroLengths(31)), false},
		{"a repeat first", codeHeader(257, 1, repeatLast, zeroLengths(138), zeroLengths(115), lengthOne, lengthZero), false},
		{"a repeat past the end", codeHeader(257, 1, zeroAndEnd, zeroLengths(11)), false},
		{"three distances of one bit", codeHeader(257, 3, zeroAndEnd, repeatLast), false},
		{"no code of its own", make([]byte, 4), false},
		{"no bytes", nil, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := streamDraft{model: varint(3), text: make([]byte, 5), corrections: slices.Concat(varint(1, 32+16+5), counted(c.header))}
			if valid := s.check(t) > 0; valid != c.valid {
				t.Errorf("both readers find that its validity is %v", valid)
			}
			if found := checkRestored(t, s.form(20), 20); !c.valid && found.rule() != "R7" {
				t.Errorf("the reference reader finds %v, want R7", found.violation)
			}
		})
	}
}

// These are the clauses of J1 to J4 that the vectors leave out. Each changes the page's example.
func TestBothReadersJudgeMarkersAlike(t *testing.T) {
	example := must(os.ReadFile(jpegDir + "/valid/example.coded"))
	const scan = "\xff\xda\x00\x08\x01\x01\x00\x00\x3f\x00"
	for _, c := range []struct{ name, old, new, rule string }{
		{"another start", "\xff\xd8", "\xff\xd9", "J1"},
		{"a second start", "\xff\xd8", "\xff\xd8\xff\xd8", "J1"},
		{"no end", "\xff\xd9", "", "J1"},
		{"a scan before the frame", "\xff\xd8", "\xff\xd8" + scan, "J2"},
		{"a scan without parts", scan, "\xff\xda\x00\x06\x00\x00\x3f\x00" + scan, "J4"},
		{"a byte after a scan's header", scan, "\xff\xda\x00\x09" + scan[4:] + "\x00", "J4"},
	} {
		t.Run(c.name, func(t *testing.T) {
			coded := bytes.Replace(example, []byte(c.old), []byte(c.new), 1)
			size := 75 + len(c.new) - len(c.old)
			if found := checkRestored(t, jpegForm(coded, size), size); found.rule() != c.rule {
				t.Errorf("the reference reader finds %v, want %s", found.violation, c.rule)
			}
		})
	}
}
