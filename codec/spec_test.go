package codec_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/codec/internal/cpu"
)

func unhex(tb testing.TB, s string) []byte {
	tb.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

func readSpec(t *testing.T, page string) string {
	t.Helper()
	b, err := os.ReadFile("../spec/" + page)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(b), "\r\n", "\n")
}

func TestTheSpecsExamplesDecode(t *testing.T) {
	examples := regexp.MustCompile(`(?s)\nsize (\d+)\n(.*?)\ngives ("[^\n]*")\n`).FindAllStringSubmatch(readSpec(t, "methods.md"), -1)
	if len(examples) != 2 {
		t.Fatalf("found %d examples", len(examples))
	}
	for _, e := range examples {
		var coded []byte
		for line := range strings.Lines(e[2]) {
			digits, _, _ := strings.Cut(line, "  ")
			coded = append(coded, unhex(t, digits)...)
		}
		size, _ := strconv.Atoi(e[1])
		want, _ := strconv.Unquote(e[3])
		eachKernel(func(k cpu.Kernel) {
			got := make([]byte, size)
			if err := codec.Decompress(got, coded, codec.LZ); err != nil || string(got) != want {
				t.Errorf("%v kernels: got %q, want %q (error: %v)", k, got, want, err)
			}
		})
	}
}

// breaches holds small pieces that each break one rule. Most of those for lz are
// one step from "10 01 61 28 08": the literal "a", then 18 more at offset 1.
var breaches = []struct {
	rule   int
	method codec.Method
	size   int
	coded  string
}{
	{1, codec.LZ, 0, "00"},
	{1, codec.Store, 1, "00 00"},
	{2, codec.Store, 2, "00"},
	{3, codec.Huffman, 19, "01 61 00"},
	{3, codec.LZ, 19, "10 01 61 28 08 00"},
	{3, codec.Deflate, 19, "4B 4C C4 00 00 00"},
	{4, codec.Deflate, 19, "07"},
	{4, codec.Deflate, 19, "4B 4C C4 00"},
	{5, codec.Deflate, 18, "4B 4C C4 00 00"},
	{5, codec.Deflate, 20, "4B 4C C4 00 00"},
	{6, codec.LZ, 19, ""},
	{6, codec.LZ, 19, "10 81"},
	{6, codec.LZ, 19, "90 00 01 61 28 08"},
	{6, codec.LZ, 19, "80 80 80 01 01"},
	{7, codec.LZ, 19, "13 01 61 28 08"},
	{8, codec.LZ, 19, "18 00 01 61 28 08"},
	{8, codec.LZ, 1024, "18 01 01 61 28 08"},
	{9, codec.LZ, 19, "10 11 01 61 28 08"},
	{10, codec.LZ, 19, "10 01 61 FA 08"},
	{11, codec.LZ, 19, "10 01 61 28 22 00 00 00 00"},
	{11, codec.LZ, 19, "14 01 61 28 D8 00 00 00 00"},
	{12, codec.LZ, 20, "10 01 61 29 08"},
	{13, codec.LZ, 20, "10 01 61 29 08 04"},
	{14, codec.LZ, 19, "10 01 61 40 08"},
	{15, codec.LZ, 18, "10 01 61 28 08"},
	{15, codec.LZ, 20, "10 01 61 28 08"},
	{15, codec.LZ, 19, "00 01 61"},
	{16, codec.LZ, 19, "10 01 61 28 09 00"},
	{16, codec.LZ, 19, "10 01 61 0F 00"},
	{16, codec.LZ, 19, "14 01 61 28 D7 FF FF FF 01"},
}

func TestEachRuleOfTheSpecIsEnforced(t *testing.T) {
	untested := map[string]bool{}
	for _, row := range regexp.MustCompile(`\n\| (M\d+) `).FindAllStringSubmatch(readSpec(t, "methods.md"), -1) {
		untested[row[1]] = true
	}
	for _, b := range breaches {
		rule := fmt.Sprintf("M%d", b.rule)
		delete(untested, rule)
		eachKernel(func(k cpu.Kernel) {
			err := codec.Decompress(make([]byte, b.size), unhex(t, b.coded), b.method)
			if !errors.Is(err, codec.ErrCorrupt) || !strings.Contains(err.Error(), "(rule "+rule+")") {
				t.Errorf("%v kernels, %v %q: got %v, want rule %s", k, b.method, b.coded, err, rule)
			}
		})
	}
	if len(untested) > 0 {
		t.Errorf("no piece breaks %v", untested)
	}
}

func TestFormsThatNoLevelWritesAreRead(t *testing.T) {
	for _, c := range []struct {
		name  string
		size  int
		coded string
	}{
		{"plain", 19, "10 01 61 28 08"},
		{"history from before the block", 19, "10 01 61 28 07"},
		{"aligned", 19, "14 01 61 28 08"},
		{"longest match", 1 + 411 + 32767, "10 01 61 31 00 FF 7F"},
		{"short block, then one without literals", 1024 + 18, "18 01 01 61 31 00 64 02  10 00 0F 00"},
		{"filter on a block without sequences", 19, "02 13 01 61"},
	} {
		eachKernel(func(k cpu.Kernel) {
			got := make([]byte, c.size)
			if err := codec.Decompress(got, unhex(t, c.coded), codec.LZ); err != nil || bytes.Count(got, []byte("a")) != c.size {
				t.Errorf("%v kernels, %s: wrong bytes (error: %v)", k, c.name, err)
			}
		})
	}
}
