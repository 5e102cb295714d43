package main

import (
	"compress/gzip"
	"fmt"
	"strings"
	"testing"
)

func TestDenseSuggestsRecodingAndInspectShowsTheStreams(t *testing.T) {
	s := newSandbox(t)
	var file strings.Builder
	w := gzip.NewWriter(&file)
	_, err := fmt.Fprintf(w, "%x%[1]x", noise(1, 32<<10)) // the repeat is too far for DEFLATE
	s.check(err)
	s.check(w.Close())
	s.write("d/a.gz", file.String())

	s.command("pack", "-m", "dense", "d").exits(0).says("--recode can shrink")
	if p := s.command("pack", "-f", "--recode", "-m", "dense", "d").exits(0); strings.Contains(p.stderr.String(), "--recode") {
		t.Errorf("it suggests what was given: %s", &p.stderr)
	}
	if out := s.run("inspect", "d.hfr", "d/a.gz"); !strings.Contains(out, "Recoded: 1 stream") || !strings.Contains(out, "131,072 of content") {
		t.Errorf("inspect shows:\n%s", out)
	}
	s.run("extract", "d.hfr", "-C", "out")
	s.wantSameTrees("d", "out/d")
	s.command("pack", "--recode", "-m", "store", "-o", "x.hfr", "d").exits(2).says("lz or dense")
}
