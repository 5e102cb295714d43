package main

import (
	"io"
	"io/fs"
	"os"
	ossignal "os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// eventually waits until done reports true.
func (s *sandbox) eventually(what string, done func() bool) {
	s.Helper()
	for start := time.Now(); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			s.Fatal("gave up waiting for", what)
		}
	}
}

// filesIn returns the regular files at or below dir, as they are right now.
func (s *sandbox) filesIn(dir string) (files []fs.FileInfo) {
	_ = filepath.Walk(s.path(dir), func(_ string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() {
			files = append(files, info)
		}
		return nil
	})
	return files
}

// startStalled starts p with input on a pipe that then stays open and silent.
func (p *process) startStalled(input string) io.WriteCloser {
	p.s.Helper()
	pipe, err := p.StdinPipe()
	p.s.check(err)
	p.s.check(p.Start())
	_, err = io.WriteString(pipe, input)
	p.s.check(err)
	return pipe
}

// diesBy sends the signal, which must be what ends the process.
func (p *process) diesBy(signal syscall.Signal) {
	p.s.Helper()
	p.s.check(p.Process.Signal(signal))
	if p.exits(-1).ProcessState.Sys().(syscall.WaitStatus).Signal() != signal || p.stderr.Len() > 0 {
		p.s.Errorf("after %v: %v\n%s", signal, p.ProcessState, &p.stderr)
	}
}

func TestSignalDuringPackKeepsTheOldArchive(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGKILL} {
		t.Run(signal.String(), func(t *testing.T) {
			if ossignal.Ignored(signal) {
				t.Skip("the tests were started with this signal ignored")
			}
			s := newSandbox(t)
			s.write("a.hfr", "the old archive")
			p := s.command("pack", "-f", "-o", "a.hfr", "--stdin-name", "dump", "-")
			p.startStalled(noise(1, 5<<20))
			p.diesBy(signal)
			if s.read("a.hfr") != "the old archive" {
				t.Error("the old archive was touched")
			}
			if signal != syscall.SIGKILL {
				s.wantNames(".", "a.hfr")
			}
		})
	}
}

func TestSignalDuringConvertLeavesNothing(t *testing.T) {
	s := newSandbox(t)
	s.write("f", noise(1, 1<<20))
	tar := s.shell("huffar pack -o- f | huffar convert - - --to tar").exits(0).stdout.String()
	p := s.command("convert", "-", "a.hfr")
	p.startStalled(tar[:len(tar)/2])
	p.diesBy(syscall.SIGTERM)
	s.wantNames(".", "f")
}

func TestSignalEndsPackOnAnOutputNobodyReads(t *testing.T) {
	s := newSandbox(t)
	s.write("f", noise(1, 1<<20))
	p := s.command("pack", "-o-", "f")
	p.Stdout = nil
	out, err := p.StdoutPipe()
	s.check(err)
	s.check(p.Start())
	_, err = io.CopyN(io.Discard, out, 1000)
	s.check(err)
	p.diesBy(syscall.SIGTERM)
}

func TestIgnoredHangUpStaysIgnored(t *testing.T) {
	s := newSandbox(t)
	p := s.shell("trap '' HUP; exec huffar pack --stdin-name dump -")
	pipe := p.startStalled(noise(1, 1<<20))
	s.check(p.Process.Signal(syscall.SIGHUP))
	s.check(pipe.Close())
	p.exits(0)
	s.run("verify", "dump.hfr")
}

func TestHalfExtractedFileIsPrivateAndGoesOnASignal(t *testing.T) {
	s := newSandbox(t)
	s.write("d/private", noise(1, 14<<20))
	s.check(os.Chmod(s.path("d/private"), 0o600))
	whole := s.run("pack", "-o-", "d")
	p := s.shell("umask 0; exec huffar extract - -C out")
	p.startStalled(whole[:len(whole)-1<<20])
	s.eventually("a partial file", func() bool { return len(s.filesIn("out")) > 0 })
	for _, info := range s.filesIn("out") {
		if info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s is %v while it is being written", info.Name(), info.Mode())
		}
	}
	p.diesBy(syscall.SIGTERM)
	s.wantNames("out/d")
}

func TestFailedWritesAreReportedAndLeaveNoShortFile(t *testing.T) {
	s := newSandbox(t)
	s.write("d/large", noise(1, 1<<20))
	s.write("d/small", "fits")
	s.run("pack", "d")
	for _, args := range []string{
		"pack -o - d", "list d.hfr", "list --json d.hfr", "cat d.hfr d/small", "verify --json d.hfr", "inspect d.hfr",
		"convert d.hfr - --to tar", "compare d/small", "explain d/small", "completion bash", "man", "--help", "--version",
	} {
		p := s.shell("huffar " + args + " >/dev/full").exits(1)
		if strings.Count(p.stderr.String(), "no space left on device") != 1 {
			t.Errorf("%s should give the cause once:\n%s", args, &p.stderr)
		}
	}

	// A limit on file size fails a write half-way, as a full disk does.
	for _, args := range []string{"pack -o new.hfr d", "pack -f d", "convert d.hfr new.tar", "extract d.hfr -C out"} {
		s.shell("ulimit -f 100; huffar " + args).exits(1).says("file too large")
	}
	s.wantNames(".", "d", "d.hfr", "out")
	s.run("verify", "d.hfr")
	if _, err := os.Lstat(s.path("out/d/large")); err == nil {
		t.Error("a short file has its final name")
	}
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	s := newSandbox(t)
	s.write("d/f", noise(1, 1<<20))
	s.run("pack", "d")
	r, closed, err := os.Pipe()
	s.check(err)
	s.check(r.Close())
	defer closed.Close()
	for _, args := range []string{"pack -o - d", "list d.hfr", "cat d.hfr d/f", "convert d.hfr - --to tar", "explain --bits d/f"} {
		p := s.shell("huffar " + args + " || exit $?")
		p.Stdout = closed
		if p.exits(exitClosedPipe).stderr.Len() > 0 {
			t.Errorf("%s says %s", args, &p.stderr)
		}
	}

	// Losing the messages does not lose the work.
	p := s.command("pack", "-v", "-o", "again.hfr", "d")
	p.Stderr = closed
	p.exits(0)
	s.wantNames(".", "again.hfr", "d", "d.hfr")
}

func TestFileThatChangesDuringPackIsStoredAsRead(t *testing.T) {
	t.Parallel()
	const size = 40 << 20 // more than pack reads ahead of its output on one thread
	content := noise(1, size)
	for name, change := range map[string]string{
		"grows": "echo more >>d/m", "shrinks": "truncate -s 39M d/m", "vanishes": "rm d/m d/y",
		"is rewritten": "head -c 9 d/y | dd of=d/m conv=notrunc",
	} {
		t.Run(name, func(t *testing.T) {
			s := newSandbox(t)
			s.write("d/a", "before")
			s.write("d/m", content)
			s.write("d/y", content[:2<<20]) // too large to be read ahead
			s.write("d/z", "after")
			p := s.command("pack", "-j1", "-mstore", "-o-", "d")
			p.Stdout = nil
			out, err := p.StdoutPipe()
			s.check(err)
			s.check(p.Start())
			_, err = io.CopyN(&p.stdout, out, 100_000)
			s.check(err)
			s.shell(change).exits(0)
			_, err = io.Copy(&p.stdout, out)
			s.check(err)
			p.exits(0).says("warning: d/")

			s.write("d.hfr", p.stdout.String())
			s.run("verify", "d.hfr")
			if got := s.run("cat", "d.hfr", "d/m"); len(got) < 39<<20 || !strings.HasPrefix(content+"more\n", got) {
				t.Errorf("the %d bytes stored were never in the file", len(got))
			}
			if got := s.run("cat", "d.hfr", "d/a", "d/z"); got != "beforeafter" {
				t.Errorf("its neighbours hold %q", got)
			}
		})
	}
}
