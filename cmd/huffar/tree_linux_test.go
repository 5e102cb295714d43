package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

const nobody = 65534

// newUnprivilegedSandbox returns a sandbox whose commands do not run as root,
// who may read and write anything.
func newUnprivilegedSandbox(t *testing.T) *sandbox {
	t.Parallel()
	s := &sandbox{T: t}
	var err error
	s.dir, err = os.MkdirTemp("", "huffar-test-") // the parent of t.TempDir is private
	s.check(err)
	t.Cleanup(func() {
		s.check(exec.Command("chmod", "-R", "u+rwx", s.dir).Run())
		s.check(os.RemoveAll(s.dir))
	})
	if os.Getuid() == 0 {
		s.check(os.Chown(s.dir, nobody, nobody))
		s.prepare = func(cmd *exec.Cmd) {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
	}
	return s
}

func (s *sandbox) shell(script string) *process { return s.program("sh", "-ec", script) }

// roundTrip packs d, extracts it under out, and compares.
func (s *sandbox) roundTrip() {
	s.Helper()
	s.run("pack", "d")
	s.run("extract", "d.hfr", "-C", "out")
	s.wantSameTrees("d", "out/d")
}

func (s *sandbox) setTime(name string, when time.Time) {
	s.Helper()
	spec, err := unix.TimeToTimespec(when)
	s.check(err)
	s.check(unix.UtimesNanoAt(unix.AT_FDCWD, s.path(name), []unix.Timespec{spec, spec}, unix.AT_SYMLINK_NOFOLLOW))
}

func TestSpecialFilesAreSkippedWithAWarning(t *testing.T) {
	s := newSandbox(t)
	s.write("d/file", "content")
	s.check(unix.Mkfifo(s.path("d/fifo"), 0o644))
	s.check(unix.Mknod(s.path("d/socket"), unix.S_IFSOCK|0o644, 0))
	s.check(os.Symlink(os.DevNull, s.path("d/device")))
	s.command("pack", "d", "--follow").exits(0).says("warning", "d/fifo", "d/socket", "d/device")
	if names := s.run("list", "--names", "d.hfr"); names != "d\nd/file\n" {
		t.Errorf("packed %q", names)
	}
}

func TestUnreadableFilesAreNamedAndTheRestIsPacked(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell("mkdir -p d/closed; echo a >d/closed/inner; echo b >d/secret; echo c >d/z; chmod 0 d/closed d/secret").exits(0)
	s.command("pack", "d").exits(1).says("d/closed", "d/secret", "permission denied", "2 errors")
	if names := s.run("list", "--names", "d.hfr"); names != "d\nd/z\n" {
		t.Errorf("packed %q", names)
	}
	p := s.command("compare", "--json", "d").exits(1)
	if strings.Count(p.stderr.String(), "d/secret") != 1 || strings.Count(p.stdout.String(), "\n") != 4 {
		t.Errorf("compare should name the file once and go on:\n%s%s", &p.stdout, &p.stderr)
	}
}

func TestLinksComeBackAsStored(t *testing.T) {
	s := newSandbox(t)
	s.write("lib/x", "outside")
	s.write("d/file", "inside")
	for name, target := range map[string]string{
		"dangling": "nowhere", "ping": "pong", "pong": "ping", "climbing": "../lib/x", "absolute": s.path("lib"), "latin1": "caf\xe9",
	} {
		s.check(os.Symlink(target, s.path("d/"+name)))
		s.setTime("d/"+name, time.Unix(1e9+int64(len(name)), 123))
	}
	before := s.stat("lib/x").ModTime()
	s.roundTrip()
	if !s.stat("lib/x").ModTime().Equal(before) {
		t.Error("a link's time was set on its target")
	}
	if row := s.run("list", "--json", "d.hfr", "d/latin1"); !strings.Contains(row, `"target":"caf\ufffd","target_base64":"Y2Fm6Q=="`) {
		t.Errorf("listed as %s", row)
	}

	// A later archive has a folder where the first one left a link.
	s.write("later/d/absolute/x", "overwritten")
	s.run("pack", "-C", "later", "-o", "later.hfr", "d/absolute/x")
	s.command("extract", "later.hfr", "-C", "out").exits(1).says("d/absolute")
	_ = s.command("extract", "-f", "later.hfr", "-C", "out").Run() // may replace the link, or refuse
	if s.read("lib/x") != "outside" {
		t.Error("a file was written through a link")
	}
}

func TestFollowStopsAtALoop(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir d; echo content >real; ln -s ../real d/link; ln -s . d/loop").exits(0)
	s.command("pack", "d", "--follow").exits(0).says("warning: d/loop")
	if got := s.run("cat", "d.hfr", "d/link"); got != "content\n" {
		t.Errorf("d/link holds %q", got)
	}
}

func TestHardLinksAreLinkedAgainOrCopied(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", "content")
	s.check(os.Link(s.path("d/a"), s.path("d/b")))
	s.roundTrip()
	s.shell("cat d.hfr | huffar extract - -C piped").exits(0)
	for _, dir := range []string{"out", "piped"} {
		if !os.SameFile(s.stat(dir+"/d/a"), s.stat(dir+"/d/b")) {
			t.Errorf("%s: the names are two files", dir)
		}
	}
	if row := s.run("list", "--json", "d.hfr", "d/b"); !strings.Contains(row, `"type":"hardlink"`) || !strings.Contains(row, `"target":"d/a"`) {
		t.Errorf("listed as %s", row)
	}

	// With nothing to link to, the second name is a copy.
	s.shell("huffar extract d.hfr d/b -C alone; cat d.hfr | huffar extract - d/b -C alone-piped").exits(0)
	s.wantSameTrees("d/b", "alone/d/b")
	s.wantSameTrees("d/b", "alone-piped/d/b")
}

func TestModesAreExactWhateverTheUmask(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell(`mkdir -p d/readonly/sub; echo child >d/readonly/sub/child; chmod 555 d/readonly/sub d/readonly
		for mode in 755 600 444 666; do echo $mode >d/$mode; chmod $mode d/$mode; done
		huffar pack d; umask 077; huffar extract d.hfr -C out`).exits(0)
	s.wantSameTrees("d", "out/d")
}

func TestSetuidAndAttributesComeBackOnlyOnRequest(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	s.check(os.Chmod(s.path("f"), 0o755|fs.ModeSetuid))
	if err := unix.Setxattr(s.path("f"), "user.note", []byte("hello"), 0); err != nil {
		t.Skip("no extended attributes here:", err)
	}
	s.run("pack", "f", "--owner", "--xattrs")
	if out := s.run("list", "f.hfr") + s.run("list", "--json", "f.hfr"); !strings.Contains(out, "-rwsr-xr-x") ||
		!strings.Contains(out, `"mode":"4755"`) || !strings.Contains(out, `{"name":"user.note","value_base64":"aGVsbG8="}`) {
		t.Errorf("listed as\n%s", out)
	}
	for _, asked := range []bool{false, true} {
		dir := fmt.Sprint(asked)
		s.run("extract", "f.hfr", "-C", dir, "--owner="+dir, "--xattrs="+dir)
		_, err := unix.Getxattr(s.path(dir+"/f"), "user.note", nil)
		if mode := s.stat(dir + "/f").Mode(); (mode&fs.ModeSetuid != 0) != asked || (err == nil) != asked {
			t.Errorf("asked for: %v; mode %v, attribute: %v", asked, mode, err)
		}
	}
}

func TestTimesAreTheSameInstantInAnyZone(t *testing.T) {
	s := newSandbox(t)
	for name, when := range map[string]time.Time{
		"nanoseconds": time.Unix(1_600_000_000, 123_456_789), "zero": time.Unix(0, 0),
		"past": time.Date(1910, 1, 1, 0, 0, 0, 1, time.UTC), "future": time.Date(2300, 1, 1, 0, 0, 0, 0, time.UTC),
	} {
		if _, err := unix.TimeToTimespec(when); err != nil {
			continue // beyond a 32-bit system
		}
		s.write("d/"+name+"/f", name)
		s.setTime("d/"+name+"/f", when)
		s.setTime("d/"+name, when)
	}
	s.shell("TZ=America/New_York huffar pack d; TZ=Asia/Kolkata huffar extract d.hfr -C out").exits(0)
	s.wantSameTrees("d", "out/d")
}

func TestExtractingLeavesTheDestinationItselfAlone(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("only root can make a folder that someone else owns")
	}
	s := newUnprivilegedSandbox(t)
	s.shell("mkdir -m 700 d; echo content >d/f; touch -t 200101010000 d; huffar pack -C d -o a.hfr .").exits(0)
	s.check(os.Mkdir(s.path("theirs"), 0o777))
	s.check(os.Chmod(s.path("theirs"), 0o777))
	s.run("extract", "a.hfr", "-C", "theirs")
	s.wantSameTrees("d/f", "theirs/f")
	if info := s.stat("theirs"); info.Mode().Perm() != 0o777 || info.ModTime().Year() == 2001 {
		t.Errorf("the destination became %v, %v", info.Mode(), info.ModTime())
	}
}

func TestOddNamesRoundTripAndAreShownEscaped(t *testing.T) {
	s := newSandbox(t)
	names := []string{"caf\xe9", "new\nline", `back\slash`, "c:olon", "trailing ", "a..b", "-x", "\x1b[2Jwipe", "c1\u009b", `"quoted"`}
	for _, name := range names {
		s.write("d/"+name, name)
	}
	s.roundTrip()
	for _, name := range names {
		if got := s.run("cat", "d.hfr", "d/"+name); got != name {
			t.Errorf("%q holds %q", name, got)
		}
	}

	raw := strings.Split(s.run("list", "--names", "-0", "d.hfr"), "\x00")
	for i, e := range decodeLines[struct {
		Name  string
		Exact []byte `json:"name_base64"`
	}](s, s.run("list", "--json", "d.hfr"))[1:] {
		if e.Exact != nil {
			e.Name = string(e.Exact)
		}
		if e.Name != raw[i+1] || !slices.Contains(names, e.Name[len("d/"):]) || utf8.ValidString(e.Name) != (e.Exact == nil) {
			t.Errorf("JSON has %+v where -0 has %q", e, raw[i+1])
		}
	}

	shown := s.shell(`exec 2>&1; huffar list d.hfr; huffar list --names d.hfr; huffar list --json d.hfr; huffar pack -vf d
		! huffar extract d.hfr -C out; huffar inspect d.hfr d/*wipe; ! huffar d/*wipe; huffar explain d/*wipe --tree`).exits(0).stdout.String()
	if !utf8.ValidString(shown) || strings.ContainsFunc(shown, func(r rune) bool { return r != '\n' && unicode.IsControl(r) }) ||
		strings.Contains(shown, "new\nline") || !strings.Contains(shown, `d/new\nline`) {
		t.Errorf("something is not escaped in %q", shown)
	}
}

func TestHolesComeBackAsHoles(t *testing.T) {
	s := newSandbox(t)
	const huge, marked = 5 << 30, 9 << 29
	s.write("d/huge", "start")
	f, err := os.OpenFile(s.path("d/huge"), os.O_WRONLY, 0)
	s.check(err)
	_, err = f.WriteAt([]byte("beyond 4 GiB"), marked)
	s.check(err)
	s.check(f.Truncate(huge))
	s.check(f.Close())
	s.write("d/zeros", "written out"+strings.Repeat("\x00", 10<<20))
	s.run("pack", "d")
	s.run("extract", "d.hfr", "-C", "out")

	s.wantSameTrees("d/zeros", "out/d/zeros")
	for _, name := range []string{"d/huge", "d/zeros"} {
		info := s.stat("out/" + name)
		if used := info.Sys().(*syscall.Stat_t).Blocks * 512; info.Size() != s.stat(name).Size() || used > 5<<20 {
			t.Errorf("%s has %d bytes, and takes %d", name, info.Size(), used)
		}
	}
	f, err = os.Open(s.path("out/d/huge"))
	s.check(err)
	defer f.Close()
	got := make([]byte, 14)
	if _, err := f.ReadAt(got, marked-1); string(got) != "\x00beyond 4 GiB\x00" {
		t.Errorf("read %q, %v", got, err)
	}
}
