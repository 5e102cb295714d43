package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// These tests try the first and third rule of docs/safety.md on every command that writes an archive.

// replacements are command lines that replace a.hfr, which holds old and spare, and has
// parity. Unless they are told to, they drop neither.
var replacements = []struct {
	script  string
	inPlace bool
}{
	{"huffar pack -f -o a.hfr old", false},
	{"huffar pack -f -o a.hfr --to zip old", false},
	{"huffar convert -f copy.hfr a.hfr", false},
	{"huffar merge -f -o a.hfr copy.hfr", false},
	{"huffar repair -f -o a.hfr copy.hfr", false},
	{"huffar update a.hfr new", true},
	{"huffar remove a.hfr spare", true},
	{"huffar convert -f a.hfr a.hfr -l 7", true},
	{"huffar convert -f a.hfr a.hfr --parity 9", true},
	{"huffar convert -f - a.hfr < a.hfr", true},
	{"huffar merge -f -o a.hfr a.hfr new.hfr", true},
	{"truncate -s -1 a.hfr; huffar repair a.hfr", true},
}

const replaceable = "echo 1 >old; echo 2 >spare; echo 3 >new; huffar pack --no-sync new; huffar pack --no-sync --parity 5 -o copy.hfr old spare"

// access describes who may use a file, and the attributes that users gave it.
func (s *sandbox) access(name string) string {
	st := s.sysStat(name)
	text := fmt.Sprintf("%o %d:%d", st.Mode, st.Uid, st.Gid)
	for _, attr := range []string{accessListName, "user.note"} {
		value := make([]byte, 256)
		n, _ := unix.Getxattr(s.path(name), attr, value)
		text += fmt.Sprintf(" %s=%q", attr, value[:max(n, 0)])
	}
	return text
}

func TestReplacementGrantsWhatTheOldFileGranted(t *testing.T) {
	s := newSandbox(t)
	s.shell(replaceable).exits(0)
	if err := unix.Setxattr(s.dir, "system.posix_acl_default", []byte(strings.Replace(accessList, "\x52", "\x53", 1)), 0); err != nil {
		t.Skip("no access lists here:", err)
	}
	for _, c := range replacements {
		for _, hasList := range []bool{false, true} {
			s.shell("rm -f a.hfr; cp copy.hfr a.hfr").exits(0)
			s.check(unix.Removexattr(s.path("a.hfr"), accessListName))
			s.check(unix.Setxattr(s.path("a.hfr"), "user.note", []byte("kept"), 0))
			s.check(os.Chmod(s.path("a.hfr"), 0o640))
			if hasList {
				s.check(unix.Setxattr(s.path("a.hfr"), accessListName, []byte(accessList), 0))
			}
			if os.Getuid() == 0 {
				s.check(os.Chown(s.path("a.hfr"), 12, 34))
			}
			before, inode := s.access("a.hfr"), s.sysStat("a.hfr").Ino
			s.shell(c.script + " --no-sync").exits(0)
			if after := s.access("a.hfr"); after != before || s.sysStat("a.hfr").Ino == inode {
				t.Errorf("%s: the file was\n%s, and is\n%s, or is not replaced", c.script, before, after)
			}
			if s.run("cat", "a.hfr", "old") != "1\n" {
				t.Errorf("%s has lost an entry", c.script)
			}
		}
	}
}

func TestReplacementThatCannotKeepTheGroupGrantsLessAndWarns(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.needsRoot()
	s.shell(replaceable).exits(0)
	for _, c := range replacements {
		s.shell("rm -f a.hfr; cp copy.hfr a.hfr; chmod 640 a.hfr").exits(0)
		s.check(os.Chown(s.path("a.hfr"), nobody, 34))
		s.shell(c.script+" --no-sync").exits(0).says("warning", "can't keep its group")
		s.wantMode("a.hfr", 0o600)
	}
}

func TestRewriteInPlaceWaitsForTheLockAndReadsWhatItsHolderLeft(t *testing.T) {
	for _, c := range replacements {
		if !c.inPlace {
			continue
		}
		t.Run(c.script, func(t *testing.T) {
			s := newSandbox(t)
			s.shell(replaceable + "; cp copy.hfr a.hfr; echo 4 >late; huffar pack --no-sync --parity 5 -o next.hfr old spare late").exits(0)
			held, err := os.Open(s.path("a.hfr"))
			s.check(err)
			defer held.Close()
			s.check(syscall.Flock(int(held.Fd()), syscall.LOCK_EX))
			waiting := s.waitsForLock(c.script)
			s.check(os.Rename(s.path("next.hfr"), s.path("a.hfr")))
			s.check(held.Close())
			waiting.exits(0)
			if s.run("cat", "a.hfr", "late") != "4\n" {
				t.Error("the other run's work is undone")
			}
		})
	}
}

// waitsForLock starts a script, and returns when that has opened a.hfr again and again.
func (s *sandbox) waitsForLock(script string) *process {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	s.check(err)
	defer unix.Close(fd)
	_, err = unix.InotifyAddWatch(fd, s.path("a.hfr"), unix.IN_OPEN|unix.IN_CLOSE)
	s.check(err)
	p := s.shell(script + " --no-sync")
	s.check(p.Start())
	events := 0
	s.eventually("attempts to lock", func() bool {
		n, _ := unix.Read(fd, make([]byte, 4096))
		events += max(n, 0) / unix.SizeofInotifyEvent
		return events > 10
	})
	return p
}

func TestArchiveWithoutContentKeepsThePreviousOne(t *testing.T) {
	s := newSandbox(t)
	s.write("disk/f", prose(1, 3000))
	s.shell("mkdir bare; huffar pack --no-sync bare").exits(0)
	emptying := []string{"huffar pack -f -o %s bare", "huffar pack -f -T /dev/null -o %s", "true | huffar pack -f -o %s --stdin-name dump -", "huffar convert -f bare.hfr %s"}
	for _, name := range []string{"a.hfr", "a.tar", "a.tar.gz", "a.zip"} {
		s.run("pack", "--no-sync", "-o", "good-"+name, "disk")
		scripts := emptying
		if name == "a.hfr" {
			scripts = append(scripts, "huffar merge -f -o %s bare.hfr")
		}
		for i, script := range scripts {
			previous := name + ".previous"
			if i > 0 {
				previous += fmt.Sprint(".", i+1)
			}
			s.shell(fmt.Sprintf("rm -f %s; cp good-%[1]s %[1]s; "+strings.Replace(script, "%s", "%[1]s", 1)+" --no-sync", name)).exits(0).says("kept as "+previous+";", "still there")
			if s.read(previous) != s.read("good-"+name) || s.read(name) == s.read(previous) {
				t.Errorf("%s: %s is not the old archive, or that is not replaced", script, previous)
			}
		}
	}

	// Where nothing is lost, or the user has named what goes, no copy stays.
	s.shell(`mkdir quiet; cd quiet; cp ../good-a.hfr a.hfr; huffar remove a.hfr disk; huffar pack -f -o a.hfr ../bare; huffar pack -f -o a.hfr ../bare
		huffar pack -f -o a.hfr --parity 5 ../bare; huffar convert -f --no-parity a.hfr a.hfr; huffar pack -f -o a.hfr ../disk`).exits(0)
	s.wantNames("quiet", "a.hfr")
}

func TestReadOnlyArchiveIsChangedOnlyByForceOrRepair(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell(replaceable).exits(0)
	for _, c := range replacements {
		script := "rm -f a.hfr; cp copy.hfr a.hfr; " + strings.Replace(c.script, "huffar ", "chmod 444 a.hfr; huffar ", 1) + " --no-sync"
		if strings.Contains(script, "update") || strings.Contains(script, "remove") {
			s.shell(script).exits(1).says("read-only")
			s.shell(script + " --dry-run").exits(0)
			s.shell("cmp a.hfr copy.hfr").exits(0)
		} else {
			s.shell(script).exits(0)
		}
		s.wantMode("a.hfr", 0o444)
	}
}

func TestOutputThatNamesADescriptorIsWrittenThroughIt(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir d; echo 1 >d/f; huffar pack --parity 5 d; ln -s /dev/stdout link").exits(0)
	for _, command := range []string{"pack d/f -o", "convert --to tar d.hfr", "merge d.hfr -o", "repair d.hfr -o"} {
		want := "before" + s.shell("huffar "+command+" -").exits(0).stdout.String()
		for _, output := range []string{"/dev/stdout >>got", "/dev/stdout -f >>got", "/dev/fd/3 3>>got", "link >>got"} {
			s.shell("printf before >got; huffar " + command + " " + output).exits(0)
			if s.read("got") != want {
				t.Errorf("%s %s has not appended what - gives", command, output)
			}
		}
	}
	s.shell("huffar pack -o /dev/stdout d >d/self.hfr").exits(0)
	if got := s.run("list", "--names", "d/self.hfr"); got != "d\nd/f\n" {
		t.Errorf("an archive inside its tree holds %q", got)
	}
}
