package main

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// These tests are about what extract makes, and what verify says of it.

func (s *sandbox) wantMode(name string, want fs.FileMode) {
	s.Helper()
	if got := s.stat(name).Mode() &^ fs.ModeType; got != want {
		s.Errorf("%s has mode %v, want %v", name, got, want)
	}
}

func (s *sandbox) needsRoot() {
	if os.Getuid() != 0 {
		s.Skip("only root can do this")
	}
}

func TestLinkInThePlaceOfWhatWasPackedIsADifference(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -p d/sub; echo a >d/f; echo b >d/sub/g; huffar pack d; mv d/f d/sub .; ln -s ../f ../sub d").exits(0)
	s.command("verify", "d.hfr", "--against", ".").exits(1).says("d/f: differs", "d/sub: differs", "symbolic link", "--follow")
	s.run("verify", "d.hfr", "--against", ".", "--follow")

	// Not so where the pack itself followed the link.
	s.shell(`ln -s d cur; huffar pack -f --follow d; huffar verify d.hfr --against .
		huffar pack cur/; huffar verify cur.hfr --against .`).exits(0)
}

func TestDirectoryKeepsTheSetgidThatItHasOrInherits(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell(`mkdir -p d/sub over/d below; chmod 775 d; chmod 750 d/sub; huffar pack d; chmod 2770 over/d below
		for dir in over below; do huffar extract d.hfr -C $dir; huffar verify d.hfr --against $dir; done`).exits(0)
	for _, dir := range []string{"over", "below"} {
		s.wantMode(dir+"/d", 0o775|fs.ModeSetgid)
		s.wantMode(dir+"/d/sub", 0o750|fs.ModeSetgid)
	}
}

func TestLinksToDirectoriesAreKeptOnRequestIfTheyStayInside(t *testing.T) {
	s := newSandbox(t)
	s.write("in/lib/sub/k", "new")
	s.shell("echo end | dd of=in/lib/large bs=1M seek=9; ln in/lib/sub/k in/lib/twin; huffar pack -C in -o a.hfr lib").exits(0)
	plant := func(target string) {
		s.shell("rm -rf out outside; mkdir -p out/usr/lib outside; ln -s .. out/usr/up; ln -s ../../outside out/usr/exit; ln -s " + target + " out/lib").exits(0)
	}
	for _, target := range []string{"usr/lib", "$PWD/out/usr/lib", "usr/up/./usr/lib/"} {
		plant(target)
		s.command("extract", "a.hfr", "-C", "out", "--keep-directory-symlink").exits(0).silently()
		s.wantSameTrees("in/lib/sub", "out/usr/lib/sub")
		s.wantNames("out/usr/lib", "large", "sub", "twin")
	}
	for _, target := range []string{"../outside", "$PWD/outside", "usr/exit", "usr/up/..", "lib"} {
		plant(target)
		s.command("extract", "a.hfr", "-C", "out", "--keep-directory-symlink").exits(1)
		s.wantNames("outside")
		s.wantNames(".", "a.hfr", "in", "out", "outside")
	}

	plant("usr/lib")
	for _, name := range []string{"lib", "lib/sub/k"} {
		p := s.command("extract", "a.hfr", "-C", "out", name).exits(1).says("--keep-directory-symlink")
		if strings.Contains(p.stderr.String(), "--force") {
			t.Errorf("the hint leads to -f:\n%s", &p.stderr)
		}
	}
	s.command("extract", "-f", "a.hfr", "-C", "out").exits(0).says("warning: lib", "--keep-directory-symlink")
	s.wantNames("out/usr/lib")
}

func TestOwnersComeBackByNameOrByNumberAndVerifyAcceptsBoth(t *testing.T) {
	s := newSandbox(t)
	s.needsRoot()
	daemon, err := user.Lookup("daemon")
	if err != nil {
		t.Skip(err)
	}
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	s.check(w.WriteHeader(&tar.Header{Name: "known", Mode: 0o4755, Uid: 82, Uname: "daemon"}))
	s.check(w.WriteHeader(&tar.Header{Name: "unknown", Mode: 0o644, Uid: 83, Uname: "no-such-user"}))
	s.check(w.Close())
	s.write("a.tar", b.String())
	s.run("convert", "a.tar", "a.hfr")

	for option, want := range map[string]string{"--owner": daemon.Uid + " 83", "--numeric-owner": "82 83"} {
		dir := option[2:]
		s.run("extract", "a.hfr", "-C", dir, option)
		uid := func(name string) string { return strconv.Itoa(int(s.stat(dir + name).Sys().(*syscall.Stat_t).Uid)) }
		if got := uid("/known") + " " + uid("/unknown"); got != want {
			t.Errorf("%s gives the owners %s, want %s", option, got, want)
		}
		s.wantMode(dir+"/known", 0o755|fs.ModeSetuid)
		s.command("verify", "a.hfr", "--against", dir).exits(0).silently()
		s.check(os.Chown(s.path(dir+"/unknown"), 84, 0))
		s.command("verify", "a.hfr", "--against", dir).exits(1).says("unknown", "belongs to 84")
	}
}

func TestVerifyOnlyWarnsOfTheSetuidThatExtractDrops(t *testing.T) {
	s := newSandbox(t)
	s.shell("echo a >f; chmod 4755 f; huffar pack f; huffar extract f.hfr -C out").exits(0)
	s.command("verify", "f.hfr", "--against", "out").exits(0).says("warning", "setuid")
	s.shell("huffar pack -f -C out f; huffar verify f.hfr --against .").exits(1).says("4755")
}

func TestUmaskAppliesOnRequest(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir d; echo end | dd of=d/large bs=1M seek=9; touch d/small; chmod 777 d d/*; huffar pack d; umask 027; huffar extract d.hfr -C out --no-same-permissions").exits(0)
	for _, name := range []string{"out/d", "out/d/large", "out/d/small"} {
		s.wantMode(name, 0o750)
	}
}

func TestZerosAreWrittenOutOnRequest(t *testing.T) {
	s := newSandbox(t)
	s.shell(`mkdir d; echo start >d/swap; truncate -s 9M d/swap; truncate -s 100K d/small; huffar pack d
		huffar extract d.hfr -C out --no-sparse`).exits(0)
	s.wantSameTrees("d", "out/d")
	for _, name := range []string{"out/d/swap", "out/d/small"} {
		f, err := os.Open(s.path(name))
		s.check(err)
		defer f.Close()
		if hole, err := f.Seek(0, unix.SEEK_HOLE); hole != s.stat(name).Size() {
			t.Errorf("%s has a hole at %d (%v)", name, hole, err)
		}
	}
}

func TestFIFOsComeBackOnlyOnRequest(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell("mkdir d; mkfifo -m 640 d/fifo; huffar pack d --devices; huffar extract d.hfr -C out --devices; huffar verify d.hfr --against out").exits(0)
	s.wantSameTrees("d", "out/d")
	s.command("extract", "d.hfr", "-C", "plain").exits(0).says("warning: d/fifo", "--devices")
	s.wantNames("plain/d")
	s.command("cat", "d.hfr", "d/fifo").exits(1).says("FIFO")
	if rows := s.run("list", "d.hfr") + s.run("list", "--json", "d.hfr"); !strings.Contains(rows, "prw-r-----") || !strings.Contains(rows, `"type":"fifo"`) {
		t.Errorf("listed as\n%s", rows)
	}

	s.run("pack", "--devices", "/dev/null")
	if row := s.run("list", "--json", "null.hfr"); !strings.Contains(row, `"type":"chardev"`) || !strings.Contains(row, `"major":1,"minor":3`) {
		t.Errorf("listed as %s", row)
	}
	s.command("extract", "null.hfr", "--devices").exits(1).says("only root")
}

func TestDevicesComeBackWithTheirNumbers(t *testing.T) {
	s := newSandbox(t)
	if s.shell("mkdir d; mknod -m 600 d/block b 240 70000; mknod -m 666 d/char c 1 3").Run() != nil {
		t.Skip("devices can't be made here")
	}
	s.shell(`huffar pack d --devices; huffar extract - -C out --devices <d.hfr; huffar verify d.hfr --against out
		test "$(stat -c %t,%T out/d/*)" = "$(stat -c %t,%T d/*)"`).exits(0)
	s.wantSameTrees("d", "out/d")
	s.shell("rm d/char; mknod -m 666 d/char c 1 5; huffar verify d.hfr --against .").exits(1).says("1,5")
}

func TestAccentsMatchHoweverTheyAreSpelt(t *testing.T) {
	s := newSandbox(t)
	const composed, decomposed = "caf\u00e9", "cafe\u0301"
	s.write("d/"+decomposed+"/menu", "one")
	s.write("both/"+composed+composed, "")
	s.write("both/"+decomposed+decomposed, "exact")
	s.run("pack", "-o", "a.hfr", "d", "both")
	for _, args := range []string{"a.hfr d/" + composed + "/menu", "- d/" + composed + "/menu <a.hfr", "a.hfr '*/" + composed + "/m*'"} {
		if got := s.shell("huffar cat " + args).exits(0).stdout.String(); got != "one" {
			t.Errorf("cat %s gives %q", args, got)
		}
	}
	s.shell("cat a.hfr | huffar extract - -C out d/" + composed + "; huffar inspect a.hfr d/" + composed + "/menu").exits(0)
	s.wantSameTrees("d/"+decomposed, "out/d/"+decomposed)
	if got := s.run("cat", "a.hfr", "both/"+decomposed+decomposed); got != "exact" {
		t.Errorf("the exact name gives %q", got)
	}
	s.command("cat", "a.hfr", "both/"+composed+decomposed).exits(1).says("no such entry")
}

func TestDiskThatIgnoresTimesGetsAWarning(t *testing.T) {
	s := newSandbox(t)
	s.shell("touch -d 2001-02-03 f; huffar pack f").exits(0)
	s.shell(s.traced("-e trace=utimensat -e inject=utimensat:retval=0")+"extract f.hfr -C out").exits(0).says("warning", "its time")
	if trace := s.read("trace"); strings.Contains(trace, "UTIME_OMIT") {
		t.Errorf("exfat-fuse would ignore %s", trace)
	}
}

func TestTimeAfter2038IsStoredAndRestored(t *testing.T) {
	s := newSandbox(t)
	const when = "2040-01-02T03:04:05.000000006Z"
	s.shell("mkdir d; echo a >d/f; ln -s f d/link; touch -h -d " + when + ` d/f d/link d; huffar pack d; huffar extract d.hfr -C out
		huffar verify d.hfr --against out; test "$(stat -c %y d d/*)" = "$(stat -c %y out/d out/d/*)"`).exits(0).silently()
	if rows := s.run("list", "--json", "d.hfr"); strings.Count(rows, when) != 3 {
		t.Errorf("stored as\n%s", rows)
	}
}

func TestCommandsAgreeOnTheTotalOfHardLinks(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", noise(1, 1000))
	p := s.shell("ln d/a d/b; huffar pack d; huffar extract d.hfr -C out; huffar verify d.hfr; huffar convert d.hfr d.tar; huffar convert d.tar e.hfr").exits(0)
	if totals := regexp.MustCompile(`3 entries, 2.00 kB`).FindAllString(p.stderr.String(), -1); len(totals) != 5 {
		t.Errorf("the totals differ:\n%s", &p.stderr)
	}
}

func TestStickyBitsComeBackAndAccessTimesDoNot(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -m 1777 d; touch d/f; chmod 1644 d/f; touch -d 2001-02-03 d/f").exits(0)
	s.run("pack", "d")
	s.shell(`huffar extract d.hfr -C out; test "$(stat -c %X out/d/f)" -gt "$(stat -c %Y out/d/f)"`).exits(0)
	s.wantSameTrees("d", "out/d")
}

func TestDirectoriesAboveAChosenNameGetTheDefaultMode(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -m 700 d; touch d/f; huffar pack d; umask 027; huffar extract d.hfr d/f -C out").exits(0)
	s.wantMode("out/d", 0o750)
}

const (
	accessListName = "system.posix_acl_access"
	anyID          = "\xff\xff\xff\xff"
	// Version 2; the owner, user 82, the group, the mask and others.
	accessList = "\x02\x00\x00\x00" + "\x01\x00\x06\x00" + anyID + "\x02\x00\x04\x00\x52\x00\x00\x00" +
		"\x04\x00\x04\x00" + anyID + "\x10\x00\x04\x00" + anyID + "\x20\x00\x00\x00" + anyID
)

func TestAccessListsAndCapabilitiesAreAttributes(t *testing.T) {
	s := newSandbox(t)
	s.needsRoot()
	s.write("f", "a")
	attributes := map[string]string{
		accessListName: accessList,
		// Version 2; may bind low ports.
		"security.capability": "\x00\x00\x00\x02\x00\x04" + strings.Repeat("\x00", 14),
	}
	for name, value := range attributes {
		if err := unix.Setxattr(s.path("f"), name, []byte(value), 0); err != nil {
			t.Skip(name, err)
		}
	}
	s.shell("huffar pack f --owner --xattrs; huffar extract f.hfr -C out --owner --xattrs; huffar verify f.hfr --against out").exits(0)
	for name, value := range attributes {
		got := make([]byte, len(value))
		if _, err := unix.Getxattr(s.path("out/f"), name, got); string(got) != value {
			t.Errorf("%s came back as %q (%v)", name, got, err)
		}
	}
}

func TestVerifyPassesOverHolesButNotOverWhatIsWrittenInThem(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir d; echo start >d/disk; truncate -s 1T d/disk; echo end >>d/disk").exits(0)
	s.run("pack", "d")
	s.run("convert", "--sparse", "d.hfr", "d.tar")
	const write = "touch -r d/disk time; printf '%s' | dd of=d/disk bs=1 seek=500G conv=notrunc; touch -r time d/disk"
	for _, c := range []struct {
		written string
		code    int
	}{{``, 0}, {`\0`, 0}, {`x`, 1}} {
		s.shell(fmt.Sprintf(write, c.written)).exits(0)
		s.command("verify", "d.hfr", "--against", ".").exits(c.code)
		s.command("verify", "d.tar", "--against", ".").exits(c.code)
	}
}
