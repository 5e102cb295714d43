package codec_test

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/huffar/huffar/codec"
)

// unbits reads bits in the notation of spec/dense.md, and pads them with zeros at
// each "|" and at the end.
func unbits(s string) (coded []byte) {
	n := 0
	for word := range strings.FieldsSeq(s) {
		if word == "|" {
			n = 8 * len(coded)
			continue
		}
		digits, times, _ := strings.Cut(word, "×")
		count, _ := strconv.Atoi(times)
		for _, digit := range strings.Repeat(digits, max(count, 1)) {
			if n%8 == 0 {
				coded = append(coded, 0)
			}
			coded[n/8] |= byte(digit-'0') << (7 - n%8)
			n++
		}
	}
	return coded
}

func TestTheExamplesOfDenseDecode(t *testing.T) {
	examples := regexp.MustCompile(`(?s)\nsize (\d+)\n(.*?)\ngives \d+ bytes of ("[^\n]*")\n`).FindAllStringSubmatch(readSpec(t, "dense.md"), -1)
	if len(examples) != 3 {
		t.Fatalf("found %d examples", len(examples))
	}
	for _, e := range examples {
		var bits string
		for line := range strings.Lines(e[2]) {
			digits, _, _ := strings.Cut(line, "  ")
			bits += " " + digits
		}
		size, _ := strconv.Atoi(e[1])
		unit, _ := strconv.Unquote(e[3])
		got, want := make([]byte, size), bytes.Repeat([]byte(unit), size)[:size]
		if err := codec.Decompress(got, unbits(bits), codec.Dense); err != nil || !bytes.Equal(got, want) {
			t.Errorf("got %q, want %q (error: %v)", got, want, err)
		}
	}
}

// Parts of the pieces below. A sole set gives one symbol in no bits.
const (
	newModel   = " 0 01 0 000000 1 " // no filter, lz to the end, a model in slot 0
	noContexts = " 0×23 0×23 "
	soleZero   = " 000000 1 000000000 "
	soleA      = " 000000 1 001100001 "
	soleRepeat = " 000000 1 100000010 " // 3 bytes at the latest offset
	restA      = " 01 0 000000 1 " + noContexts + soleA + soleA + soleZero + soleZero
	allA       = "0" + restA
)

// denseBreaches holds small pieces that each break one rule.
var denseBreaches = []struct {
	rule, size int
	bits       string
}{
	{1, 99, ""},
	{1, 99, "0 00 0 | 0×80"},
	{1, 99, newModel + noContexts + soleA},
	{1, 99, "0 10 0 00010 0 | 0×8"},
	{1, 99, "0 11 0 00001 | 0×8"},
	{2, 99, allA + "1"},
	{2, 99, "0 00 0 0001"},
	{3, 99, allA + "| 0×8"},
	{3, 99, "0 11 0 00011 01 | 0×13" + soleZero + "| 0×8"},
	{4, 99, newModel + noContexts + "000000 1 110000000"},
	{4, 99, newModel + noContexts + "000000 0 1 0011000"},
	{4, 99, newModel + noContexts + "000000 0 0 001 000×23"},
	{4, 99, newModel + noContexts + "000000 0 0 010 001 001"},
	{4, 99, newModel + noContexts + "000000 0 1 0001110"},
	{4, 99, newModel + noContexts + "000000 0 0 001 001 1 0 0"},
	{5, 99, newModel + noContexts + "000001 1 0000011 0"},
	{6, 2000, "1 0 00000 01010 1×9"},
	{6, 1024, "1 0 00001 01011 0×10"},
	{6, 1024, "1 1 1×35 1×35"},
	{7, 99, "0 00 1 00000"},
	{7, 64, "0 00 1 00111 000000"},
	{8, 1<<24 + 1, "0 10 0"},
	{8, 1<<22 + 1, "0 11 0"},
	{9, 99, "0 01 0 000000 0"},
	{10, 99, newModel + "0×9 1×13 0"},
	{11, 99, newModel + noContexts + soleA + soleRepeat + soleZero + soleZero},
	{12, 99, newModel + noContexts + soleRepeat + soleA + soleZero + soleZero},
	{13, 99, "0 10 0 00001 | 1100011"},
	{14, 99, "0 10 0 00010 1 | 0×7 000000 1 000000001"},
	{15, 99, "0 11 1 00010 0 00010 0 | 00 0 0000 11 0000 |" + restA},
	{16, 99, "0 11 1 00001 00011 01 | 0×13 000000 1 000100000 0×6 |" + restA},
}

func TestEachRuleOfDenseIsEnforced(t *testing.T) {
	if err := codec.Decompress(make([]byte, 99), unbits(allA), codec.Dense); err != nil {
		t.Fatal(err) // and it leaves a model behind, which no later segment may find
	}
	untested := map[string]bool{}
	for _, row := range regexp.MustCompile(`\n\| (D\d+) `).FindAllStringSubmatch(readSpec(t, "dense.md"), -1) {
		untested[row[1]] = true
	}
	for _, b := range denseBreaches {
		rule := fmt.Sprintf("D%d", b.rule)
		delete(untested, rule)
		err := codec.Decompress(make([]byte, b.size), unbits(b.bits), codec.Dense)
		if !errors.Is(err, codec.ErrCorrupt) || !strings.Contains(err.Error(), "(rule "+rule+")") {
			t.Errorf("%q: got %v, want rule %s", b.bits, err, rule)
		}
	}
	if len(untested) > 0 {
		t.Errorf("no piece breaks %v", untested)
	}
}
