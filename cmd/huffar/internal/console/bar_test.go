package console

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestLineFitsAnyWidthAndNeverClaimsToBeDone(t *testing.T) {
	g := newGauge()
	for _, p := range []progress{
		{"packing", 0, 0, 0},
		{"packing", 0, 100, 0},
		{"extracting", 200, 100, 1e9},
		{"deflate-huffman", 12_300_000, 12_300_000_000, 1234},
		{"verifying", 1 << 62, 1<<63 - 1, 1},
	} {
		for columns := range 130 {
			line := p.line(g, columns)
			if utf8.RuneCountInString(line) > columns || strings.ContainsAny(line, "\r\n\x1b") || strings.Contains(line, "100%") {
				t.Errorf("%+v in %d columns: %q", p, columns, line)
			}
		}
	}
}

func TestLineGivesBytesRateAndTimeLeft(t *testing.T) {
	g := newGauge()
	p := progress{"packing", 500e6, 1000e6, 7e6}
	for columns, want := range map[int]string{
		39: "  50% |███   | 500 MB 7.00 MB/s 1m12s",
		79: "packing   50% |██████████           | 500 MB of 1.00 GB, 7.00 MB/s, 1m12s left",
	} {
		if got := p.line(g, columns); got != want {
			t.Errorf("in %d columns:\n got %q\nwant %q", columns, got, want)
		}
	}
}
