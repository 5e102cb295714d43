package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
)

type explained struct {
	Bytes   int
	Symbols []struct {
		Byte          byte
		Count, Length int
		Code          string
	}
	EntropyBits float64 `json:"entropy_bits"`
	OptimalBits int     `json:"optimal_bits"`
	CodedBits   int     `json:"coded_bits"`
	TableBytes  int     `json:"table_bytes"`
	Bits        string
}

// constitutionText has the counts of a published table for the US Constitution.
func constitutionText() string {
	const counts = `4377 2922 2082 1516 1507 1498 1344 1339 1195 1178 824 693 594 534 475 381 362 334 267 264 255 219 218 200
		159 144 133 115 80 68 64 64 63 62 53 53 48 46 45 34 33 33 31 27 26 25 24 23 22 18 16 10 10 9 8 7 5 5 5 4 4 4 3 3 1 1 1 1 1 1 1 1`
	var text strings.Builder
	for i, field := range strings.Fields(counts) {
		count, _ := strconv.Atoi(field)
		text.WriteString(strings.Repeat(string(rune(' '+i)), count))
	}
	return text.String()
}

func TestExplainGivesTheKnownAnswers(t *testing.T) {
	s := newSandbox(t)
	for _, c := range []struct {
		text          string
		bits, symbols int
	}{
		{"this is an example for huffman encoding", 157, 19},
		{"example data for Huffman coding", 123, 18},
		{constitutionText(), 116722, 72},
	} {
		p := s.command("explain", "--json", "--bits", "-")
		p.Stdin = strings.NewReader(c.text)
		e := decodeLines[explained](s, p.exits(0).stdout.String())[0]
		if e.OptimalBits != c.bits || len(e.Symbols) != c.symbols || e.Bytes != len(c.text) {
			t.Errorf("%d bits, %d symbols, %d bytes; want %d, %d, %d", e.OptimalBits, len(e.Symbols), e.Bytes, c.bits, c.symbols, len(c.text))
		}
		if e.CodedBits < e.OptimalBits || len(e.Bits) != e.CodedBits || e.TableBytes <= 0 {
			t.Errorf("%d coded bits, %d printed, %d optimal, table of %d", e.CodedBits, len(e.Bits), e.OptimalBits, e.TableBytes)
		}

		byCode, entropy := map[string]byte{}, 0.0
		for _, symbol := range e.Symbols {
			if symbol.Length != len(symbol.Code) || symbol.Length > 11 || symbol.Count != strings.Count(c.text, string(rune(symbol.Byte))) {
				t.Errorf("wrong symbol %+v", symbol)
			}
			byCode[symbol.Code] = symbol.Byte
			entropy -= float64(symbol.Count) * math.Log2(float64(symbol.Count)/float64(e.Bytes))
		}
		if math.Abs(e.EntropyBits-entropy) > 1e-6 {
			t.Errorf("entropy is %v bits, want %v", e.EntropyBits, entropy)
		}
		var decoded []byte
		for from, to := 0, 1; to <= len(e.Bits); to++ {
			if b, ok := byCode[e.Bits[from:to]]; ok {
				decoded, from = append(decoded, b), to
			}
		}
		if string(decoded) != c.text {
			t.Errorf("the bits decode to %.50q, want %.50q", decoded, c.text)
		}
	}
}

type compared struct {
	Method       string
	Size, Packed int64
	PackMBps     float64 `json:"pack_mbps"`
	UnpackMBps   float64 `json:"unpack_mbps"`
}

func TestCompareMeasuresWhatPackWrites(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", prose(1, 150_000))
	s.write("d/b", prose(2, 50_000))
	s.write("tmp/mine", "")
	p := s.command("compare", "--json", "d")
	p.Env = append(p.Env, "TMPDIR="+s.path("tmp"))
	rows := decodeLines[compared](s, p.exits(0).stdout.String())
	s.wantNames(".", "d", "tmp")
	s.wantNames("tmp", "mine")

	packed := map[string]int64{}
	for _, row := range rows {
		if row.Size != 200_000 || row.PackMBps <= 0 || row.UnpackMBps <= 0 {
			t.Errorf("wrong row %+v", row)
		}
		packed[row.Method] = row.Packed
	}
	for method, level := range map[string]string{"huffman": "3", "lz": "3", "deflate": "6"} {
		if size := int64(len(s.run("pack", "-o-", "-m", method, "-l", level, "d"))); packed[method] != size {
			t.Errorf("%s: compare says %d bytes, pack writes %d", method, packed[method], size)
		}
	}
	if ratio := float64(packed["deflate-huffman"]) / float64(packed["huffman"]); len(rows) != 4 || math.Abs(ratio-1) > 0.05 {
		t.Errorf("deflate-huffman is no like-for-like rival of huffman: %v", packed)
	}
}

func TestCompareDrawsChartsForAnyInput(t *testing.T) {
	s := newSandbox(t)
	for _, size := range []int{0, 30_000} {
		p := s.command("compare", "-")
		p.Stdin = strings.NewReader(prose(1, size))
		out := p.exits(0).stdout.String()
		want := fmt.Sprintf("1 entry, %s.", map[int]string{0: "0 B", 30_000: "30.0 kB"}[size])
		if !strings.Contains(out, want) || strings.Count(out, "deflate-huffman") != 3 || !strings.Contains(out, "1.00×  █") || strings.Contains(out, "NaN") {
			t.Errorf("for %d bytes:\n%s", size, out)
		}
	}
	if out := s.command("compare", "typo").exits(1).says("typo").stdout.String(); out != "" {
		t.Errorf("figures for a missing input:\n%s", out)
	}
}
