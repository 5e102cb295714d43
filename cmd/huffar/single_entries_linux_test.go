package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestNamesComeFromLists(t *testing.T) {
	s := newSandbox(t)
	s.shell(`mkdir d; for f in a b 'c d' e; do echo "$f" >"d/$f"; done; huffar pack d; printf 'd/c d\r\nd/a\r\n' >list; : >empty`).exits(0)
	s.command("cat", "d.hfr", "-T", "list", "d/e").exits(0).prints("e\nc d\na\n")
	s.shell(`printf 'd/b\0d/a\0' | huffar extract d.hfr -0 -T - -C out`).exits(0)
	s.wantNames("out/d", "a", "b")

	s.command("extract", "d.hfr", "-T", "empty", "-C", "out").exits(0).says("names no files")
	s.wantNames("out/d", "a", "b")
	s.command("cat", "d.hfr", "-T", "empty").exits(0).prints("")
	s.command("cat", "d.hfr").exits(2).says("missing NAME")
	s.command("extract", "d.hfr", "-0").exits(2).says("-T")
	s.shell("huffar cat - -T - <d.hfr").exits(1)
}

func TestAnArchiveKeepsItsSegmentSize(t *testing.T) {
	s := newSandbox(t)
	segments := func(name string) int { return strings.Count(s.run("inspect", name), " lz ") }
	for i := range 8 {
		s.write(fmt.Sprint("d/", i), prose(byte(i), 8000))
		s.write(fmt.Sprint("e/", i), prose(byte(10+i), 8000))
	}
	s.shell(`huffar pack --segment-size 16K d; huffar update d.hfr e; huffar convert d.hfr same.hfr -l 5
		huffar convert d.hfr other.hfr --segment-size 64K --parity 1`).exits(0)
	if got := fmt.Sprint(segments("d.hfr"), segments("same.hfr"), segments("other.hfr")); got != "8 8 2" {
		t.Errorf("the archives have %s segments", got)
	}
	s.command("pack", "--segment-size", "64", "e").exits(2).says("16K")
	s.command("pack", "--segment-size", "64K", "e", "-o", "e.zip").exits(2).says("segments")
}

func TestFilesOfAnySizeFitSmallSegments(t *testing.T) {
	s := newSandbox(t)
	for i, size := range []int{1<<20 - 1, 1 << 20, 1<<20 + 1, 1_500_000, 2<<20 - 1, 3_000_000} {
		dir := fmt.Sprint("d", i)
		s.write(dir+"/f", prose(byte(i), size))
		s.run("pack", "--segment-size", "64K", dir)
		s.run("verify", dir+".hfr", "--against", ".")
	}
}

func TestAllowOtherEnforcesTheStoredModes(t *testing.T) {
	s := newMountSandbox(t)
	s.needsRoot()
	s.check(os.Chmod(filepath.Dir(s.dir), 0o755))
	s.shell("chmod 755 .; echo open >open; echo secret >secret; chmod 644 open; chmod 600 secret; huffar pack open secret -o a.hfr").exits(0)
	asNobody := func(name string) *process {
		p := s.program("cat", name)
		p.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		return p
	}
	p := s.mount("a.hfr")
	asNobody("mnt/open").exits(1)
	p.unmounts(0)
	p = s.mount("--allow-other", "a.hfr")
	asNobody("mnt/open").exits(0).prints("open\n")
	asNobody("mnt/secret").exits(1).says("denied")
	p.unmounts(0)
}
