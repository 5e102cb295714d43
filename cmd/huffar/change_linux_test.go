package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"filippo.io/age"
)

func TestAKilledUpdateLeavesTheArchiveAndNoLock(t *testing.T) {
	s := newSandbox(t)
	s.write("old", "old")
	s.write("new", "new")
	s.check(os.Mkdir(s.path("out"), 0o755))
	s.run("pack", "-o", "out/a.hfr", "old")
	before := s.read("out/a.hfr")

	stalled := s.command("update", "out/a.hfr", "--stdin-name", "piped", "-")
	defer stalled.startStalled("some").Close()
	s.eventually("the temporary file", func() bool { return len(s.filesIn("out")) == 2 })
	if s.read("out/a.hfr") != before {
		t.Error("the archive has changed before the update has ended")
	}
	waiting := s.command("update", "out/a.hfr", "new")
	s.check(waiting.Start())
	stalled.diesBy(syscall.SIGKILL)
	waiting.exits(0)
	if got := s.run("list", "--names", "out/a.hfr"); got != "new\nold\n" {
		t.Errorf("the archive has %q", got)
	}
}

func TestAFullDiskLeavesTheArchive(t *testing.T) {
	s := newSandbox(t)
	s.write("d/large", noise(1, 200_000))
	s.write("d/small", "small")
	s.run("pack", "d")
	before := s.read("d.hfr")
	s.write("d/small", "changed")
	for _, args := range []string{"update d.hfr d", "remove d.hfr d/small", "merge -f -o d.hfr d.hfr"} {
		s.shell("ulimit -f 100; huffar " + args).exits(1).says("file too large")
		s.wantNames(".", "d", "d.hfr")
		if s.read("d.hfr") != before {
			t.Errorf("%s has changed the archive", args)
		}
	}
}

func TestUnreadableFilesKeepTheirEntries(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell(`mkdir -p d/closed; echo 1 > d/closed/x; echo 2 > d/private; huffar pack d
		echo changed > d/private; echo 3 > d/new; chmod 0 d/closed d/private`).exits(0)
	s.command("update", "--delete", "d.hfr", "d").exits(1).says("d/closed: permission denied", "d/private: permission denied")
	s.shell("chmod 700 d/closed").exits(0)
	if got := s.run("cat", "d.hfr", "d/closed/x", "d/private", "d/new"); got != "1\n2\n3\n" {
		t.Errorf("the archive has %q", got)
	}
}

func TestUpdateKeepsTheFilesAccessAndTheEntriesOwners(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir d; echo 1 > d/a; huffar pack --owner -o real.hfr d; chmod 640 real.hfr; ln -s real.hfr d.hfr; echo 2 > d/b").exits(0)
	if os.Getuid() == 0 {
		s.check(os.Chown(s.path("real.hfr"), 12, 34))
	}
	before := s.stat("real.hfr").Sys().(*syscall.Stat_t)
	s.command("update", "d.hfr", "d").exits(0).says("1 added")
	if after := s.stat("real.hfr").Sys().(*syscall.Stat_t); after.Mode != before.Mode || after.Uid != before.Uid || after.Gid != before.Gid {
		t.Errorf("the file was %+v, and is %+v", before, after)
	}
	if listed := s.run("list", "--json", "real.hfr"); strings.Count(listed, `"uid"`) != 3 {
		t.Errorf("not all entries have owners:\n%s", listed)
	}
}

func TestUpdateRefusesALinkToAMissingArchive(t *testing.T) {
	s := newSandbox(t)
	s.shell("echo a >f; ln -s away.hfr a.hfr").exits(0)
	s.command("update", "a.hfr", "f").exits(1).says("link to away.hfr, which does not exist")
}

func TestRepairKeepsTheFilesOwner(t *testing.T) {
	s := newSandbox(t)
	s.needsRoot()
	s.shell("echo 1 > a; huffar pack --parity 5 a; truncate -s -1 a.hfr; chown 12:34 a.hfr; chmod 600 a.hfr").exits(0)
	s.command("repair", "a.hfr").exits(0).says("repaired")
	if after := s.sysStat("a.hfr"); after.Mode&0o777 != 0o600 || after.Uid != 12 || after.Gid != 34 {
		t.Errorf("the file is %+v", after)
	}
}

func TestKeysMayComeFromStandardInput(t *testing.T) {
	s := newSandbox(t)
	identity, err := age.GenerateX25519Identity()
	s.check(err)
	s.write("key", identity.String()+"\n")
	s.write("to", identity.Recipient().String()+"\n")
	s.shell("echo secret > a; huffar pack -R - a < to; huffar cat -i - a.hfr a < key | cmp - a").exits(0)
	s.shell("huffar cat -i - - a < a.hfr").exits(2).says("cannot be both")
	s.shell("huffar pack -o b.hfr --passphrase-file - --stdin-name a - < a").exits(2).says("cannot be both")
	s.shell("huffar convert -i - -R - a.hfr b.hfr < to").exits(2).says("cannot be both")
}

func TestChangingAnEncryptedArchiveNeedsItsRecipients(t *testing.T) {
	s := newSandbox(t)
	identity, err := age.GenerateX25519Identity()
	s.check(err)
	s.write("key", identity.String()+"\n")
	s.write("to", identity.Recipient().String()+"\n")
	s.shell("for f in a b c d; do echo secret $f > $f; done; huffar pack -R to -o e.hfr a b; huffar pack -R to d").exits(0)
	for _, args := range []string{"update e.hfr c", "remove e.hfr a", "merge -f -o e.hfr e.hfr d.hfr"} {
		s.shell("huffar " + args).exits(1).says("-i FILE")
		s.shell("huffar " + args + " -i key").exits(1).says("named again")
		s.shell("huffar " + args + " -i key -R to").exits(0)
	}
	if got := s.run("cat", "-i", "key", "e.hfr", "*"); got != "secret b\nsecret c\nsecret d\n" || strings.Contains(s.read("e.hfr"), "secret") {
		t.Errorf("the archive has %q, or is not encrypted", got)
	}
}

func TestMergeTakesAddresses(t *testing.T) {
	s := newSandbox(t)
	s.write("a", prose(1, 5000))
	s.write("b", prose(2, 5000))
	s.run("pack", "a")
	s.run("pack", "b")
	s.write("m.hfr", s.run("merge", "-o", "-", s.serve(s.read("a.hfr")).URL+"/a.hfr"+signature, "b.hfr"))
	if s.run("cat", "m.hfr", "a", "b") != s.read("a")+s.read("b") {
		t.Error("the content differs")
	}
}

func TestTheDocumentedParallelPackWorks(t *testing.T) {
	s := newSandbox(t)
	s.needs("parallel")
	reference, err := os.ReadFile("../../docs/cli.md")
	s.check(err)
	script := regexp.MustCompile("(?m)^find .*\\| parallel [^`]*").FindString(string(reference))
	for i := range 20 {
		s.write(fmt.Sprintf("photos/%d/with space\n%d", i%3, i), prose(byte(i), 1000))
	}
	// Smaller shares spare making ten thousand files.
	p := s.shell(regexp.MustCompile(`-N \d+`).ReplaceAllString(script, "-N 7"))
	p.Env = append(p.Env, "HOME="+t.TempDir())
	p.exits(0).says("merged 4 archives")
	s.run("extract", "photos.hfr", "-C", "out")
	s.wantSameTrees("photos", "out/photos")
}
