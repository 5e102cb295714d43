package main

import (
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func (s *sandbox) wantListed(archive, want string) {
	s.Helper()
	if got := strings.Join(strings.Fields(s.run("list", "--names", archive)), " "); got != want {
		s.Errorf("%s has %q, want %q", archive, got, want)
	}
}

func (p *process) saysNothing() {
	p.s.Helper()
	if p.stderr.Len() > 0 {
		p.s.Errorf("%q says:\n%s", p.Args, &p.stderr)
	}
}

func TestALinkDoesNotReplaceAStoredTree(t *testing.T) {
	s := newSandbox(t)
	s.shell(`mkdir -p d/s; echo 1 > d/a; echo 2 > d/s/b; huffar pack d; huffar pack -o implied.hfr d/s/b
		mv d/s s; ln -s ../s d/s`).exits(0)
	s.command("update", "d.hfr", "d").exits(1).says("d/s: is a symbolic link now", "--follow")
	s.command("update", "implied.hfr", "d/s").exits(1).says("which are kept")
	s.shell("mv d e; ln -s e d").exits(0)
	s.command("update", "d.hfr", "d").exits(1).says("d: is a symbolic link now")
	s.wantListed("d.hfr", "d d/a d/s d/s/b")
	s.wantListed("implied.hfr", "d/s/b")

	s.command("update", "--delete", "d.hfr", "d").exits(0).says("d.hfr.previous")
	s.wantListed("d.hfr", "d")
	s.wantListed("d.hfr.previous", "d d/a d/s d/s/b")
}

func TestFollowedLinksStayFollowed(t *testing.T) {
	s := newSandbox(t)
	s.shell(`mkdir real other; echo 1 > other/b; echo 2 > file; ln -s real d; ln -s ../other real/s; ln -s ../file real/f
		huffar pack --follow d; echo new > other/c; echo changed > file; ln -s ../file real/g`).exits(0)
	s.command("update", "-q", "--delete", "d.hfr", "d").exits(0).saysNothing()
	s.wantListed("d.hfr", "d d/f d/g d/s d/s/b d/s/c")
	s.command("cat", "d.hfr", "d/g").exits(1).says("symbolic link")
	s.shell("rm file").exits(0)
	s.command("update", "d.hfr", "d").exits(1).says("d/f: the file that it led to is gone")
	if got := s.run("cat", "d.hfr", "d/f", "d/s/c"); got != "changed\nnew\n" {
		t.Errorf("the archive has %q", got)
	}
}

func TestUpdatingAnEmptiedPathKeepsTheOldArchive(t *testing.T) {
	s := newSandbox(t)
	s.shell(`mkdir -p disk/lost+found etc; echo 1 > disk/a; echo 2 > disk/b; echo 3 > etc/c; echo 4 > dump
		echo 5 | huffar pack -o a.hfr disk etc dump --stdin-name piped -; rm disk/a`).exits(0)
	s.shell("echo 6 | huffar update -q --delete a.hfr disk etc dump --stdin-name piped -").exits(0).saysNothing()
	s.shell("rm disk/b; huffar update --delete a.hfr disk etc").exits(0).says("disk had content and now has none", "a.hfr.previous")
	s.shell(": > dump; huffar update a.hfr dump").exits(0).says("a.hfr.previous.2")
	s.shell(": | huffar update a.hfr --stdin-name piped -").exits(0).says("a.hfr.previous.3")
	got := s.run("cat", "a.hfr.previous", "disk/b") + s.run("cat", "a.hfr.previous.2", "dump") + s.run("cat", "a.hfr.previous.3", "piped")
	if got != "2\n4\n6\n" {
		t.Errorf("the old archives have %q", got)
	}
	s.command("remove", "-q", "a.hfr", ".").exits(0).saysNothing()
	s.wantNames(".", "a.hfr", "a.hfr.previous", "a.hfr.previous.2", "a.hfr.previous.3", "disk", "dump", "etc")
}

func TestBracketsThatAreTakenAsAGlobGetAWarning(t *testing.T) {
	s := newSandbox(t)
	s.shell(`mkdir d; echo 1 > 'd/[id].js'; echo 2 > d/i.js; huffar pack d`).exits(0)
	s.command("remove", "-q", "d.hfr", "d/[id].js").exits(0).saysNothing()
	for _, command := range []string{"cat", "remove"} {
		s.command(command, "-q", "d.hfr", "d/[id].js").exits(0).says("taken as a glob")
	}
}

func TestUpdateSeesARewriteWhoseTimeWasPutBack(t *testing.T) {
	s := newSandbox(t)
	s.shell(`echo old > f; touch -d 2020-01-01 f; huffar pack f; echo new > f; touch -d 2020-01-01 f; huffar update f.hfr f`).exits(0)
	if got := s.run("cat", "f.hfr", "f"); got != "new\n" {
		t.Errorf("the archive has %q", got)
	}
}

func TestUpdateWarnsOfPathsThatMissTheirAim(t *testing.T) {
	s := newSandbox(t)
	s.shell(`mkdir -p d/s; echo 1 > d/s/b; echo 2 > b; huffar pack -o a.hfr "$PWD/d"; echo 3 > d/s/new; mkdir e; echo 4 > e/b`).exits(0)
	for _, args := range []string{`"$PWD/d/s/b"`, "-C d s/b", "-C d/s b"} {
		s.shell("huffar update -n a.hfr " + args).exits(0).says("-C " + s.dir + " d/s/b")
	}
	s.shell(`huffar update -n a.hfr "$PWD/d/s/new"`).exits(0).says("-C " + s.dir + " d/s/new")
	for _, args := range []string{`"$PWD/d"`, "d/s/b", "b", "e/b", `"$PWD/e"`, "--delete d b"} {
		s.shell("huffar update -qn a.hfr " + args).exits(0).saysNothing()
	}
	s.command("update", "--delete", "a.hfr", "d/s/b").exits(0).says("no PATH is a directory")
}

func TestADirectoryThatCannotBeListedIsAFaultOfDelete(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell("mkdir d; echo 1 > d/a; echo 2 > d/b; huffar pack d; chmod 300 d").exits(0)
	defer func() { s.shell("chmod 700 d").exits(0) }()
	for _, recursion := range []string{"--no-recursion", "-q"} {
		p := s.command("update", "--delete", recursion, "d.hfr", "d").exits(1)
		if strings.Count(p.stderr.String(), "permission denied") != 1 {
			t.Errorf("with %s, the fault is not named once:\n%s", recursion, &p.stderr)
		}
	}
	s.wantListed("d.hfr", "d d/a d/b")
}

func TestAnArchiveRemembersHowItWasPacked(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", prose(1, 20_000))
	s.write("d/b", prose(1, 30_000))
	for _, options := range []string{"--no-solid", "-m deflate -l 9", "-m deflate", "-l 1", "--dedup -l 5"} {
		s.shell(`rm -f *.hfr; echo gone > d/c; how='` + options + ` --mtime @0'
			huffar pack $how -o whole.hfr d; huffar pack $how -o part.hfr d/c; huffar update $how made.hfr d; cmp made.hfr whole.hfr
			huffar convert whole.hfr converted.hfr; cmp converted.hfr whole.hfr
			huffar convert - piped.hfr < whole.hfr; cmp piped.hfr whole.hfr
			huffar merge --last-wins -o merged.hfr whole.hfr part.hfr; huffar convert whole.hfr --parity 5 safe.hfr
			rm d/c; huffar pack $how -o want.hfr d; huffar update --mtime @0 --delete made.hfr d; cmp made.hfr want.hfr
			huffar convert --no-parity safe.hfr unsafe.hfr
			for a in whole merged unsafe; do huffar remove $a.hfr d/c; cmp $a.hfr want.hfr; done`).exits(0)
	}
}

func TestPackWaitsForAWriteLease(t *testing.T) {
	s := newSandbox(t)
	s.write("d/f", "leased")
	f, err := os.OpenFile(s.path("d/f"), os.O_RDWR, 0)
	s.check(err)
	defer f.Close()
	// Another test's child may hold the descriptor that wrote the file, until it starts its program.
	s.eventually("the lease", func() bool {
		_, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_WRLCK)
		return err == nil
	})
	p := s.command("pack", "d")
	s.check(p.Start())
	s.eventually("the request for the lease", func() bool {
		lease, _ := unix.FcntlInt(f.Fd(), unix.F_GETLEASE, 0)
		return lease != unix.F_WRLCK
	})
	time.Sleep(30 * time.Millisecond)
	_, err = unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_UNLCK)
	s.check(err)
	p.exits(0)
	s.wantListed("d.hfr", "d d/f")
}

func TestAReleaseDoesNotDependOnTheUmask(t *testing.T) {
	s := newSandbox(t)
	s.shell(`for mask in 022 002 077; do
			(umask $mask; mkdir -p $mask/src $mask/proj; echo 1 > $mask/src/a; ln $mask/src/a $mask/src/b; echo 2 > $mask/run; chmod u+x $mask/run)
			for to in hfr tar zip; do huffar pack --normal-modes --prefix ./proj/ --exclude proj --mtime 2026-01-01 -C $mask -o $mask.$to .; cmp $mask.$to 022.$to; done
		done; huffar extract 077.hfr -C out; rm 077/src/b`).exits(0)
	s.wantListed("077.hfr", "proj/run proj/src proj/src/a proj/src/b")
	s.wantMode("out/proj/run", 0o755)
	s.wantMode("out/proj/src/b", 0o644)
	s.run("update", "--delete", "--prefix", "proj", "-C", "077", "077.hfr", "src")
	s.wantListed("077.hfr", "proj/run proj/src proj/src/a")
	s.command("pack", "--prefix", "../up", "022").exits(2).says("--prefix")
}
