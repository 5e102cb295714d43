package main

import (
	"archive/tar"
	"bytes"
	"fmt"
	"regexp"
	"testing"
)

func TestTheAmountThatARefusalNamesIsEnough(t *testing.T) {
	s := newSandbox(t)
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for i := range 8000 {
		s.check(w.WriteHeader(&tar.Header{Name: fmt.Sprint("many/", i), Mode: 0o644}))
	}
	s.check(w.Close())
	s.write("many.tar", b.String())
	s.write("d/f", noise(1, 5<<20))
	s.sh("huffar convert many.tar a.hfr; huffar update a.hfr d; huffar pack d; huffar pack --parity 5 -o p.hfr d")
	amount := regexp.MustCompile(`needs (\d+) MiB`)
	for _, args := range [][]string{
		{"pack", "-o", "1.hfr", "d"}, {"pack", "-o", "1.tgz", "d"}, {"verify", "a.hfr"}, {"cat", "a.hfr", "d"}, {"list", "many.tar"},
		{"convert", "a.hfr", "2.hfr"}, {"convert", "a.hfr", "2.zip"}, {"convert", "many.tar", "3.zip"},
		{"merge", "-o", "4.hfr", "p.hfr"}, {"update", "d.hfr", "many.tar"}, {"remove", "a.hfr", "many/1"},
	} {
		refusal := s.command(append(args, "--memory", "1M")...).exits(1).says("MiB of memory").stderr.String()
		s.command(append(args, "--memory", amount.FindStringSubmatch(refusal)[1]+"M")...).exits(0)
	}
}
