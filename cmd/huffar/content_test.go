package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/huffar/huffar/codec"
)

func TestSizesAroundBlocksAndSegmentsAreExact(t *testing.T) {
	s := newSandbox(t)
	segment := codec.SegmentSize(codec.LZ, defaultLevel)
	text := prose(1, segment+1)
	for _, edge := range []int{128 << 10, segment} {
		for size := edge - 1; size <= edge+1; size++ {
			name := fmt.Sprint(size)
			s.write(name, text[:size])
			s.run("pack", name, "--no-sync")
			s.run("extract", name+".hfr", "-C", "out")
			s.wantSameTrees(name, "out/"+name)
		}
	}
}

func TestListOfFilesMayBeSavedInAnyWay(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", "a")
	s.write("d/é b", "b")
	s.write("d/unlisted", "c")
	want := s.run("pack", "-o-", "d/a", "d/é b")
	var utf16LE []byte
	for _, unit := range utf16.Encode([]rune("\ufeffd/a\r\nd/é b\r\n")) {
		utf16LE = append(utf16LE, byte(unit), byte(unit>>8))
	}
	for _, list := range []string{"d/a\nd/é b\n", "d/a\r\nd/é b\r\n", "\ufeffd/a\nd/é b\n", "\nd/a\n\n\nd/é b", string(utf16LE)} {
		s.write("list", list)
		if s.run("pack", "-o-", "--files-from", "list") != want {
			t.Errorf("the list %q gives another archive", list)
		}
	}

	// What might be another name is not guessed at.
	for list, cause := range map[string]string{"d/a \n": "ends with a space", "d/\xe9 b\n": "save it as UTF-8", "d/a\x00": "give -0"} {
		s.write("list", list)
		s.command("pack", "-o-", "--files-from", "list").exits(1).says(cause)
	}
}

func TestConvertedLineEndsAreNamed(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	whole := s.run("pack", "-o-", "f")
	for _, converted := range []string{strings.ReplaceAll(whole, "\n", "\r\n"), strings.ReplaceAll(whole, "\r\n", "\n")} {
		s.write("a.hfr", converted)
		s.command("list", "a.hfr").exits(3).says("a.hfr", "line ends", "binary")
	}
}

func TestBytesAreTheSameForEveryKernelAndThreadCount(t *testing.T) {
	s := newSandbox(t)
	program, err := os.ReadFile(os.Args[0])
	s.check(err)
	s.write("d/program", string(program[:400_000]))
	s.write("d/large", strings.Repeat(prose(1, 100_000), 45))
	s.write("d/noise", noise(1, 200_000))
	for i := range 60 {
		s.write(fmt.Sprint("d/small", i), prose(byte(i), i*i*3))
	}
	for _, option := range []string{"-mhuffman", "-l1", "-l3", "-l6", "--no-solid", "-mdense", "--dedup", "--parity=5"} {
		want := s.run("pack", "-o-", option, "d")
		for i, kernel := range []string{"portable", "scalar", "avx512"} {
			p := s.command("pack", "-o-", option, fmt.Sprint("-j", 2*i+1), "d")
			if p.Env = append(p.Env, "HUFFAR_KERNEL="+kernel); p.exits(0).stdout.String() != want {
				t.Errorf("%s gives other bytes with the %s kernels", option, kernel)
			}
		}
	}
}

func TestTheLevelCountsByEitherNameInEveryFormat(t *testing.T) {
	s := newSandbox(t)
	s.write("text", prose(0, 100_000))
	s.run("pack", "text")
	for _, command := range [][]string{{"pack", "-o", "-", "text"}, {"convert", "text.hfr", "-"}} {
		for _, format := range []string{"hfr", "zip", "tar.gz", "tar.zst"} {
			with := func(level ...string) string { return s.run(slices.Concat(command, []string{"--to", format}, level)...) }
			usual, short, long := with(), with("-l9"), with("--level", "9")
			if short != long || short == usual {
				t.Errorf("%s to %s: %d bytes by default, %d with -l9 and %d with --level 9", command[0], format, len(usual), len(short), len(long))
			}
		}
	}
}
