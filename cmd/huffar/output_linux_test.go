package main

import (
	"io/fs"
	"strings"
	"testing"
)

// These tests are about the file that a command writes.

func TestEarlierArchiveSurvivesARunThatFails(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell("mkdir d; echo a >d/a; echo b >d/b; huffar pack -o b.hfr d; chmod 600 b.hfr").exits(0)
	good := s.read("b.hfr")
	s.shell("chmod 0 d/a; huffar pack -f -o b.hfr d").exits(1).says("d/a: permission denied", "b.partial.hfr")
	s.shell("chmod 0 d; huffar pack -f -o b.hfr d").exits(1).says("b.partial-2.hfr")
	if got := s.run("list", "--names", "b.partial.hfr"); got != "d\nd/b\n" || s.stat("b.partial.hfr").Mode() != 0o600 {
		t.Errorf("beside it are %q, with mode %v", got, s.stat("b.partial.hfr").Mode())
	}

	s.needs("tar")
	s.shell("echo x >x; mkdir in; tar -C in -cPf climbs.tar ../x; huffar convert -f climbs.tar b.hfr").exits(1).says("b.partial-3.hfr")
	if s.read("b.hfr") != good {
		t.Error("the earlier archive was replaced")
	}
}

func TestOutputIsWrittenThroughADanglingLink(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir disk here; echo a >f; ln -s ../disk/a.hfr here/a.hfr; ln -s ../disk/a.tar here/a.tar; ln -s gone/a.hfr lost.hfr").exits(0)
	s.command("pack", "-v", "-o", "here/a.hfr", "f").exits(1).says("--force").didNoWork()
	s.command("pack", "-vf", "-o", "lost.hfr", "f").exits(1).says("lost.hfr").didNoWork()
	s.run("pack", "-f", "-o", "here/a.hfr", "f")
	s.run("convert", "-f", "disk/a.hfr", "here/a.tar")
	s.wantNames("disk", "a.hfr", "a.tar")
	for _, name := range []string{"here/a.hfr", "here/a.tar", "lost.hfr"} {
		if s.stat(name).Mode()&fs.ModeSymlink == 0 {
			t.Errorf("%s is no longer a link", name)
		}
	}
}

// didNoWork checks that a run under -v has not named the entry f.
func (p *process) didNoWork() {
	p.s.Helper()
	if strings.HasPrefix(p.stderr.String(), "f\n") {
		p.s.Errorf("%q fails only after its work:\n%s", p.Args, &p.stderr)
	}
}

func TestOutputThatIsAMountPointIsRefusedBeforeTheWork(t *testing.T) {
	s := newSandbox(t)
	s.shell("echo a >f; echo old >host; touch a.hfr").exits(0)
	s.shell(s.withMounts("mount --bind host a.hfr; huffar pack -vf -o a.hfr f")).exits(1).says("mount point").didNoWork()
	s.wantNames(".", "a.hfr", "f", "host")
}

// traced returns the start of a command line that runs huffar under strace.
func (s *sandbox) traced(options string) string {
	s.needs("strace")
	if s.shell("strace -o /dev/null true").Run() != nil {
		s.Skip("strace can't trace here")
	}
	return "strace -f -qq -o trace " + options + " huffar "
}

func TestDiskThatRefusesToSyncIsNamed(t *testing.T) {
	s := newSandbox(t)
	s.shell("echo a >f; huffar pack f").exits(0)
	huffar := s.traced("-e trace=fsync -e inject=fsync:error=EINVAL")
	for _, args := range []string{"pack -o a.hfr f", "convert f.hfr a.zip"} {
		s.shell(huffar+args).exits(1).says("sync", "--no-sync")
		s.shell(huffar + args + " --no-sync").exits(0)
	}
}

func TestArchiveIsSyncedBeforeAndAfterItGetsItsName(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "a")
	s.shell(s.traced("-e trace=fsync,/^rename -e signal=none") + "pack f").exits(0)
	trace := s.read("trace")
	before, after, _ := strings.Cut(trace, "rename")
	if !strings.Contains(before, "fsync(") || !strings.Contains(after, ".huffar-") || !strings.Contains(after, "fsync(") {
		t.Errorf("the calls were:\n%s", trace)
	}

	s.shell(s.traced("-e trace=/sync -e signal=none") + "extract f.hfr -C out").exits(0)
	if trace := s.read("trace"); strings.Contains(trace, "sync") {
		t.Errorf("extract is said not to sync, but calls:\n%s", trace)
	}
}

func TestLargeFileThatFailsPartwayMakesNoArchive(t *testing.T) {
	s := newSandbox(t)
	// strace counts the calls of each thread apart, so there are more reads than threads.
	s.write("large", strings.Repeat("x", 64<<20))
	huffar := "GOMAXPROCS=1 " + s.traced("-P large -e trace=pread64 -e inject=pread64:error=EIO:when=2+")
	s.shell(huffar+"pack -j1 -m store large").exits(1).says("large: input/output error", "exclude it")
	s.wantNames(".", "large", "trace")
}
