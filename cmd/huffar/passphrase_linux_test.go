package main

import (
	"io"
	"os"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// typeInto starts huffar with a terminal of its own, and answers a prompt with each line.
func (s *sandbox) typeInto(args []string, lines ...string) (*process, *terminal) {
	term, p := s.newTerminal(80), s.command(args...)
	p.ExtraFiles = []*os.File{term.device}
	p.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true, Ctty: 3}
	s.check(p.Start())
	for i, line := range lines {
		s.eventually("a prompt", func() bool { return strings.Count(term.text(), ": ") > i && !s.echoes(term) })
		_, err := io.WriteString(term.keys, line)
		s.check(err)
	}
	return p, term
}

func (s *sandbox) echoes(term *terminal) bool {
	state, err := unix.IoctlGetTermios(int(term.device.Fd()), unix.TCGETS)
	s.check(err)
	return state.Lflag&unix.ECHO != 0
}

func TestAPassphraseIsAskedForUnseenAndTwice(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	pack := []string{"pack", "-p", "f"}

	p, _ := s.typeInto(pack, "one thing\n", "another\n")
	p.exits(1).says("differ")

	p, term := s.typeInto(pack, "\x03")
	p.exits(-1)
	if !s.echoes(term) {
		t.Error("after Ctrl-C, the terminal does not echo")
	}

	p = s.command(pack...)
	p.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	p.exits(2).says("no terminal", "--passphrase-file")
	s.wantNames(".", "f")

	p, term = s.typeInto(pack, " open sesame \n", " open sesame \n")
	p.exits(0)
	if strings.Contains(term.finish(), "sesame") {
		t.Error("the passphrase was shown")
	}
	s.write("words.txt", "\ufeff open sesame \r\nnot this line\r\n")
	if got := s.run("cat", "f.hfr", "f", "--passphrase-file", "words.txt"); got != "content" {
		t.Errorf("cat gives %q", got)
	}
}
