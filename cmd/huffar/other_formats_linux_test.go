package main

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// newFormatsSandbox has a tree d, and the passphrase files right and wrong.
func newFormatsSandbox(t *testing.T, programs ...string) *sandbox {
	s := newSandbox(t)
	s.needs(programs...)
	s.write("d/text", prose(1, 30_000))
	s.write("d/sub/noise", noise(1, 100_000))
	s.write("d/sub/été", "")
	s.write("right", "secret\n")
	s.write("wrong", "other\n")
	s.sh("ln -s text d/link; chmod 750 d/text; find d -exec touch -h -d @1600000000 {} +")
	return s
}

func (s *sandbox) wantExtracts(name string, options ...string) {
	s.Helper()
	s.run(append([]string{"extract", name, "-C", "out-" + name}, options...)...)
	s.wantSameTrees("d", "out-"+name+"/d")
}

func TestWhat7ZipWritesIsRead(t *testing.T) {
	s := newFormatsSandbox(t, "7z")
	for i, options := range []string{"", "-ms=off -m0=lzma", "-m0=ppmd", "-m0=bzip2", "-m0=deflate64", "-mf=BCJ2", "-mf=Delta:256", "-mx0 -mhc=off"} {
		name := fmt.Sprint(i, ".7z")
		s.sh("7z a -snl -mx1 " + options + " " + name + " d")
		s.wantExtracts(name)
	}
	if got := s.sh("cat 0.7z | huffar cat - d/text d/sub d/text"); got != s.read("d/text")+s.read("d/sub/noise")+s.read("d/text") {
		t.Error("cat gives other bytes")
	}
	s.sh("7z a -snl -mx1 -v40k v.7z d; cat /bin/true 0.7z > self.exe")
	s.wantExtracts("v.7z.001")
	s.wantExtracts("self.exe")
	s.sh("rm v.7z.003")
	s.command("list", "v.7z.001").exits(3).says("volume")
}

func TestEncryptedArchivesNeedTheirPassphrase(t *testing.T) {
	s := newFormatsSandbox(t, "7z", "zip")
	for name, command := range map[string]string{
		"content.7z": "7z a -snl -mx1 -psecret", "names.7z": "7z a -snl -mx1 -psecret -mhe", "aes.zip": "7z a -snl -psecret -mem=AES128", "old.zip": "zip -ry -P secret",
	} {
		s.sh(command + " " + name + " d")
		s.wantExtracts(name, "--passphrase-file", "right")
		s.command("verify", name, "--passphrase-file", "wrong").exits(1).says("wrong passphrase")
		s.command("cat", name, "d/text").exits(1).says("encrypted", "--passphrase-file")
		s.command("convert", name, "plain.zip", "--passphrase-file", "right").exits(1).says("--decrypt")
	}
	s.sh("huffar convert aes.zip kept.hfr --passphrase-file right; zip -qr plain.zip d")
	s.command("list", "kept.hfr").exits(1)
	s.command("list", "plain.zip", "--passphrase-file", "right").exits(1).says("not encrypted")
}

func TestAnEncryptedZipOpensInOtherPrograms(t *testing.T) {
	s := newFormatsSandbox(t, "7z", "bsdtar")
	s.write("d/large", prose(2, 1<<20+1))
	for _, method := range []string{"deflate", "store"} {
		s.command("pack", "-f", "-m", method, "-o", "e.zip", "--passphrase-file", "right", "d").exits(0).says("does not hide names")
		s.sh("rm -rf a b c; mkdir b; 7z x -psecret -oa e.zip; LC_ALL=C.UTF-8 bsdtar --passphrase secret -xf e.zip -C b; huffar extract e.zip -C c --passphrase-file right")
		s.sh("diff -r d a/d; diff -r d b/d; diff -r d c/d")
	}
	b := []byte(s.read("e.zip"))
	if strings.Contains(string(b), s.read("d/text")[:40]) {
		t.Error("the content is plain")
	}
	b[len(b)/2] ^= 1
	s.write("e.zip", string(b))
	s.command("verify", "e.zip", "--passphrase-file", "right").exits(3)
	s.command("pack", "-o", "e.tar", "--passphrase-file", "right", "d").exits(2)
}

func TestVolumesAreFoundBesideTheFirst(t *testing.T) {
	s := newFormatsSandbox(t, "zip")
	s.sh("zip -qry -s 64k split.zip d; for f in hfr tgz tar zip; do huffar pack -o a.$f d; split -b 40000 -a 3 --numeric-suffixes=1 a.$f a.$f.; done")
	s.sh("for f in hfr tar; do cp a.$f whole.$f.001; cp a.$f whole.$f.002; done")
	for _, name := range []string{"split.zip", "split.z01", "a.hfr.001", "a.tgz.001", "a.tar.001", "a.zip.001", "whole.hfr.001", "whole.tar.001"} {
		s.wantExtracts(name)
	}
	s.sh("rm split.z01 a.tgz.003")
	s.command("list", "split.zip").exits(3).says("split.z01 is missing")
	s.command("list", "a.tgz.001").exits(3)
}

func TestEveryFormOfCpioIsRead(t *testing.T) {
	s := newFormatsSandbox(t, "cpio")
	s.sh("ln d/text d/hard; touch -d @1600000000 d")
	for _, form := range []string{"bin", "odc", "newc", "crc"} {
		s.sh("find d | cpio -o -H " + form + " > " + form)
		s.wantExtracts(form)
		if !os.SameFile(s.stat("out-"+form+"/d/text"), s.stat("out-"+form+"/d/hard")) {
			t.Errorf("%s: the hard link is lost", form)
		}
	}
}

func TestCompressedFilesAreOpenedAllTheWay(t *testing.T) {
	s := newFormatsSandbox(t, "xz", "zstd", "bzip2", "lz4", "lzip")
	text := s.read("d/text")
	for extension, program := range map[string]string{"gz": "gzip", "bz2": "bzip2", "xz": "xz", "zst": "zstd", "lz4": "lz4", "lz": "lzip", "lzma": "lzma"} {
		name := "a.txt." + extension
		s.sh(program + " -1 < d/text > " + name + "; huffar extract -C " + extension + " " + name)
		if s.read(extension+"/a.txt") != text || s.sh("cat "+name+" | huffar cat - data") != text {
			t.Errorf("%s: other content", name)
		}
		if e := decodeLines[struct{ Size int }](s, s.run("list", "--json", name)); e[0].Size != len(text) {
			t.Errorf("%s: listed %+v", name, e)
		}
		s.sh("head -c -9 " + name + " > cut")
		s.command("extract", "cut", "-C", "none").exits(3)
	}
	s.wantNames("none")
	s.command("extract", "a.txt.gz", "--max-size", "10k").exits(1)
	s.sh("cp a.txt.gz b.tgz; { cat a.txt.gz; echo more; } > more.gz")
	s.command("list", "b.tgz").exits(3).says("no tar inside")
	s.command("list", "more.gz").exits(1).says("other data follows")
	for _, inner := range []string{"hfr", "zip", "tar"} {
		s.sh("huffar pack d -o - --to " + inner + " | gzip -1 | lz4 > " + inner + ".gz.lz4")
		s.wantExtracts(inner + ".gz.lz4")
	}
}
