package jpeg

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func specPage(tb testing.TB) string {
	page, err := os.ReadFile("../../../../spec/jpeg.md")
	check(tb, err)
	return strings.ReplaceAll(string(page), "\r\n", "\n")
}

// example returns the page's example.
func example(tb testing.TB) (coded, file []byte) {
	parts := regexp.MustCompile("(?s)\nmarkers\n(.*)\nbody\n(.*)\nscan\n(.*?)\n```").FindStringSubmatch(specPage(tb))
	if parts == nil {
		tb.Fatal("the page has no example")
	}
	digits := func(part int) string { return regexp.MustCompile(`  .*`).ReplaceAllString(parts[part], "") }
	markers := unhex(digits(1))
	return slices.Concat(markers, unbits(digits(2))), slices.Insert(markers, len(markers)-2, unbits(digits(3))...)
}

func TestTheExampleRestores(t *testing.T) {
	coded, file := example(t)
	if !restores(coded, file) || !strings.Contains(specPage(t), fmt.Sprintf("The file has %d bytes", len(file))) {
		t.Errorf("it does not give the %d bytes %X", len(file), file)
	}
	if got := roundTrip(t, file); !bytes.Equal(got, coded) {
		t.Errorf("the file is encoded as %X, not as %X", got, coded)
	}
}

// Parts of the coded forms below. The pictures are grey, and have two blocks.
const (
	sequential  = " FFC0 000B 08 0008 0010 01 011100 "
	progressive = " FFC2 000B 08 0008 0010 01 011100 "
	dcTable     = " FFC4 0014 00 01 00×15 00 "      // 0 is a difference of 0
	acTable     = " FFC4 0015 10 0101 00×14 00 10 " // 0 ends one block, and 10 two or three
	wholeScan   = " FFDA 0008 01 0100 00 3F 00 "
	dcScan      = " FFDA 0008 01 0100 00 00 00 "
	acScan      = " FFDA 0008 01 0100 01 3F 00 "
	plain       = sequential + dcTable + acTable + wholeScan
	banded      = progressive + dcTable + acTable

	noQuirks  = " 0×10 "
	soleZero  = " 000000 1 000000000 "
	emptySets = soleZero + soleZero + soleZero + soleZero + soleZero
	emptyBody = noQuirks + emptySets
)

func wrapped(markers string) []byte { return unhex("FFD8" + markers + "FFD9") }

// oddities are valid coded forms that few JPEGs lead to, or none.
var oddities = []struct{ name, markers, body, file string }{
	{"empty-blocks", plain, emptyBody, plain + "0F"},
	{"fill-of-zeros", plain, "00001 0×7 00000" + emptySets, plain + "00"},
	{
		"fills-of-their-own", "FFDD 0004 0001" + plain, "00010 0 0010101 0101010 00000" + emptySets,
		"FFDD 0004 0001" + plain + "15 FFD0 2A",
	},
	{"run-of-two", banded + dcScan + acScan, noQuirks + emptyBody, banded + dcScan + "3F" + acScan + "9F"},
	{"break", banded + dcScan + acScan, noQuirks + "00000 00001 00000" + emptySets, banded + dcScan + "3F" + acScan + "3F"},
	{
		"no-code-for-runs", progressive + dcTable + "FFC4 0014 10 01 00×15 00" + dcScan + acScan, noQuirks + emptyBody,
		progressive + dcTable + "FFC4 0014 10 01 00×15 00" + dcScan + "3F" + acScan + "3F",
	},
	{
		"four-components", "FFC1 0014 08 0001 0001 04 011100 021101 021102 041103" + dcTable + acTable + "FFDA 000E 04 0100 0200 0200 0400 000000",
		emptyBody + emptySets,
		"FFC1 0014 08 0001 0001 04 011100 021101 021102 041103" + dcTable + acTable + "FFDA 000E 04 0100 0200 0200 0400 000000 00",
	},
	{
		"symbol-listed-twice", sequential + "FFC4 0015 00 02 00×15 00 00" + acTable + wholeScan, emptyBody,
		sequential + "FFC4 0015 00 02 00×15 00 00" + acTable + wholeScan + "AF",
	},
	{"bytes-passed-over", "00 FFFF" + plain + "07 FF00 FFD5 FF", emptyBody, "00 FFFF" + plain + "0F 07 FF00 FFD5 FF"},
	{"unused-quirks", plain, "00010 0 1×7 0×7 00010 0 00000 1×35" + emptySets, plain + "0F"},
	{
		"coefficients-in-no-scan", progressive + dcTable + dcScan,
		noQuirks + "000000 1 000000010" + soleZero + "000000 1 000010001" + soleZero + soleZero + "0×6 1 0",
		progressive + dcTable + dcScan + "3F",
	},
}

// breaches break one rule each. Their size is that of their markers, plus 1.
var breaches = []struct{ rule, name, markers, body string }{
	{"J1", "arithmetic-coding", "FFC9 000B 08 0008 0010 01 011100" + dcTable + acTable + wholeScan, emptyBody},
	{"J1", "short-segment", "FFE0 0001" + plain, emptyBody},
	{"J1", "cut-off", plain + "FFE0 0100", emptyBody},
	{"J2", "no-frame", dcTable, emptyBody},
	{"J2", "two-frames", sequential + plain, emptyBody},
	{"J2", "twelve-bits", "FFC1 000B 0C 0008 0010 01 011100" + dcTable + acTable + wholeScan, emptyBody},
	{"J2", "no-height", "FFC0 000B 08 0000 0010 01 011100" + dcTable + acTable + wholeScan, emptyBody},
	{"J2", "sampling", "FFC0 000B 08 0008 0010 01 015100" + dcTable + acTable + wholeScan, emptyBody},
	{"J3", "too-many-codes", "FFC4 0016 00 03 00×15 000102" + plain, emptyBody},
	{"J3", "short-quantizer", "FFDB 0042 00 01×63" + plain, emptyBody},
	{"J3", "long-interval", "FFDD 0005 000000" + plain, emptyBody},
	{"J4", "no-table", sequential + dcTable + wholeScan, emptyBody},
	{"J4", "no-component", sequential + dcTable + acTable + "FFDA 0008 01 0200 00 3F 00", emptyBody},
	{"J4", "band", banded + wholeScan, emptyBody},
	{"J4", "shift", banded + "FFDA 0008 01 0100 00 00 0E", emptyBody},
	{"J5", "twice", plain + wholeScan, noQuirks + emptyBody},
	{"J5", "refined-first", banded + "FFDA 0008 01 0100 00 00 10", emptyBody},
	{"J5", "no-dc", banded + acScan, emptyBody},
	{"J6", "too-many-blocks", "FFC0 000B 08 FFFF FFFF 01 011100" + dcTable + acTable + wholeScan, emptyBody},
	{"J7", "fills", plain, "00110 01000 0×280 00000" + emptySets},
	{"J7", "gaps", plain, "00000 00110 01000 0×200" + emptySets},
	{"J8", "inner", plain, noQuirks + "000000 1 000000010" + soleZero + soleZero + soleZero + soleZero},
	{"J8", "edge", plain, noQuirks + "000000 1 000000001 000000 1 000010000" + soleZero + "000000 1 011000010" + soleZero},
	{"J9", "dc", plain, noQuirks + soleZero + soleZero + soleZero + soleZero + "000000 1 000000001"},
	{"J10", "longer", "FFDD 0004 0001" + plain, emptyBody},
	{"D1", "no-body", plain, ""},
	{"D2", "padding", plain, emptyBody + "1"},
	{"D3", "trailing", plain, emptyBody + "0×14"},
	{"D4", "sole-symbol", plain, noQuirks + "000000 1 001100100" + soleZero + soleZero + soleZero + soleZero},
	{"D5", "map", plain, noQuirks + "000001 1 0001001 0×7"},
}

func TestOdditiesRestoreAndRecode(t *testing.T) {
	for _, o := range oddities {
		t.Run(o.name, func(t *testing.T) {
			if !restores(append(wrapped(o.markers), unbits(o.body)...), wrapped(o.file)) {
				t.Error("the coded form does not give the file")
			}
			roundTrip(t, wrapped(o.file))
		})
	}
}
