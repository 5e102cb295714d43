package main

import (
	"strings"
	"testing"
)

func TestDenseIsSmallestAndInspectShowsItsChoices(t *testing.T) {
	s := newSandbox(t)
	var ramp []byte
	for i := range 5000 {
		ramp = append(ramp, byte(i*i/700), byte(i*i/700>>8))
	}
	s.write("d/a", prose(1, 1500))
	s.write("d/b", prose(2, 1500))
	s.write("d/ramp", string(ramp))
	s.run("pack", "-m", "dense", "d")
	s.run("extract", "d.hfr", "-C", "out")
	s.wantSameTrees("d", "out/d")

	rows := decodeLines[compared](s, s.run("compare", "--all", "--json", "-l9", "d"))
	dense, recoded := rows[len(rows)-2], rows[len(rows)-1]
	if dense.Method != "dense" || dense.Packed != s.stat("d.hfr").Size() || dense.Packed >= rows[1].Packed || recoded.Method != "dense-recode" {
		t.Errorf("compare gives %+v", rows)
	}
	for name, wanted := range map[string][]string{
		"d/b":    {"lz (model 0, borrowed from an earlier piece)", "steps after a literal", "Table 0, for ", " bits from ", "match:"},
		"d/ramp": {"stride (16-bit little-endian numbers", "differences"},
	} {
		out := s.run("inspect", "d.hfr", name)
		for _, want := range wanted {
			if !strings.Contains(out, want) {
				t.Errorf("%s: no %q in:\n%s", name, want, out)
			}
		}
	}
}
