package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestHelpFitsATerminalAndGroupsOptions(t *testing.T) {
	s := newSandbox(t)
	help := s.run("--help")
	if strings.Count(help, "\n") > 23 || regexp.MustCompile(`.{80}`).MatchString(help) {
		t.Errorf("it does not fit 80 by 24 with a prompt:\n%s", help)
	}
	for _, c := range new(app).program().Commands {
		if !strings.Contains(help, " "+c.Name) {
			t.Errorf("the help lacks %s", c.Name)
		}
		for group := range strings.SplitSeq(s.run(c.Name, "--help"), "\n\n") {
			if n := len(regexp.MustCompile(`(?m)^  (-., |    )--`).FindAllString(group, -1)); n > 12 {
				t.Errorf("%s has %d options in one list", c.Name, n)
			}
		}
	}
}

func TestTheHabitsOfOtherArchiversWorkOrGetAHint(t *testing.T) {
	s := newSandbox(t)
	s.write("d/sub/a.png", "content")
	s.run("pack", "d")
	s.run("pack", "d", "-o", "d.zip")
	s.run("x", "d.hfr", "--strip-components=2", "-C", "out")
	s.wantNames("out", "a.png")
	for command, want := range map[string]string{
		"extract d.hfr -o out": "-C DIR", "x d.hfr -oout": "-C DIR", "extract -d out d.hfr": "-C DIR", "-xf d.hfr": "extract",
		"pack -9 d": "-l 9", "convert -q9 d.hfr e.hfr": "-l 9", "pack --encrypt d": "give -p", "update -e d.hfr d": "give -p",
		"list --password=x d.hfr": "--passphrase-file", "pack -o e.hfr d -r d": "contents anyway",
	} {
		s.command(strings.Fields(command)...).exits(2).says(want)
	}
	for _, command := range []string{"list d.hfr", "list d.zip", "cat d.hfr", "extract -C e d.hfr", "extract -C e d.zip", "remove d.hfr"} {
		s.command(append(strings.Fields(command), "*.png")...).exits(1).says("'**/*.png'")
	}
	s.command("list", "d.hfr", "d/*.png").exits(1).says("'d/**/*.png'")
	s.command("list", "d.hfr", "sub/*.png").exits(1).says("'**/sub/*.png'")
}

func TestMessagesOfOneCauseAreCountedAfterTwenty(t *testing.T) {
	s := newSandbox(t)
	for i := range 50 {
		s.write(fmt.Sprint("d/f", i), "content")
		s.check(unix.Mkfifo(s.path(fmt.Sprint("d/pipe", i)), 0o600))
	}
	count := func(p *process, text string, want int) {
		t.Helper()
		if got := strings.Count(p.stderr.String(), text); got != want {
			t.Errorf("%q says %q %d times:\n%s", p.Args, text, got, &p.stderr)
		}
	}
	count(s.command("pack", "-q", "d").exits(0).says("30 more warnings"), "d/pipe", 20)
	count(s.command("extract", "d.hfr", "d", "missing").exits(1).says("30 more errors", "-v shows all", "missing: no such entry"), "huffar: d/f", 20)
	count(s.command("extract", "-v", "d.hfr").exits(1), "huffar: d/f", 50)
}

func TestAnExcludeLineInAnotherSyntaxIsWarnedOfIfItMatchesNothing(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a.key", "secret")
	s.write("d/track #1", "song")
	s.run("pack", "d")
	for _, line := range []string{"*.key  # never", "- *.key", `"*.key"`, `\.key$`, "re:key", "*.key, *.pem", "*.key;*.pem"} {
		s.write("list", line+"\n")
		for _, command := range []string{"pack -q -o - d", "update -q d.hfr d", "list d.hfr"} {
			s.command(append(strings.Fields(command), "--exclude-from", "list")...).exits(0).says("warning", line)
		}
	}
	s.write("list", "#[keys\n#see docs/keys\n#ends in \\\ntrack #1\n*.key\n*.o\nNew Folder\n")
	if got := s.command("list", "--names", "d.hfr", "--exclude-from", "list").exits(0).silently().stdout.String(); got != "d\n" {
		t.Errorf("it lists %q", got)
	}
}

func TestTheBarStaysOutOfOtherProgramsWay(t *testing.T) {
	t.Parallel()
	const pack = "huffar pack --stdin-name f -"
	for name, c := range map[string]struct {
		script, input string
		hasBar        bool
	}{
		"in the foreground":     {pack, "a few bytes", true},
		"before the first byte": {pack, "", false},
		"in the background":     {"set -m; exec 4<&0; " + pack + " <&4 & wait", noise(1, 5<<20), false},
		"under a prompt":        {"stty -echo <&2; " + pack, noise(1, 5<<20), false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSandbox(t)
			term, p := s.newTerminal(80), s.shell(c.script)
			p.Stderr = term.device
			p.ExtraFiles = []*os.File{term.device}
			p.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true, Ctty: 3}
			pipe := p.startStalled(c.input)
			if c.hasBar {
				s.eventually("a bar", func() bool { return strings.Contains(term.text(), "packing") })
			} else {
				time.Sleep(300 * time.Millisecond) // three frames
			}
			s.check(pipe.Close())
			p.exits(0)
			if shown := term.finish(); strings.Contains(shown, "packing") != c.hasBar {
				t.Errorf("the terminal shows %q", shown)
			}
		})
	}
}

func TestSIGUSR1PrintsALineOfProgress(t *testing.T) {
	s := newSandbox(t)
	p := s.shell("exec huffar pack -q --stdin-name f - 2>log")
	pipe := p.startStalled(noise(1, 10<<20))
	s.check(p.Process.Signal(syscall.SIGUSR1))
	s.eventually("a line", func() bool { return s.read("log") != "" })
	s.check(pipe.Close())
	p.exits(0)
	if log := s.read("log"); !regexp.MustCompile(`^huffar: packing [\d.]+ .?B, [\d.]+ .?B/s\n$`).MatchString(log) {
		t.Errorf("the log has %q", log)
	}
}
