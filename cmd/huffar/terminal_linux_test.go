package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

// terminal is a pseudo-terminal that records what it is sent.
type terminal struct {
	device *os.File
	keys   io.Writer // what is written here is typed
	ended  chan struct{}
	mu     sync.Mutex
	shown  []byte
}

func (s *sandbox) newTerminal(columns int) *terminal {
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		s.Skip("no pseudo-terminals here:", err)
	}
	fd := int(master.Fd())
	s.check(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	s.check(unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: uint16(columns)}))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	s.check(err)
	t := &terminal{keys: master, ended: make(chan struct{})}
	t.device, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	s.check(err)
	go func() {
		defer close(t.ended)
		defer master.Close()
		_, _ = io.Copy(t, master) // ends with an error when the device is closed
	}()
	return t
}

func (t *terminal) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.shown = append(t.shown, p...)
	return len(p), nil
}

func (t *terminal) text() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return string(t.shown)
}

// finish returns all that was shown, with the terminal's own line ends undone.
func (t *terminal) finish() string {
	t.device.Close()
	<-t.ended
	return strings.ReplaceAll(t.text(), "\r\n", "\n")
}

func TestBarFitsItsLineAndIsErased(t *testing.T) {
	t.Parallel()
	for _, columns := range []int{40, 100} {
		t.Run(fmt.Sprint(columns), func(t *testing.T) {
			s := newSandbox(t)
			s.write("f", noise(1, 10<<20))
			term := s.newTerminal(columns)
			p := s.command("pack", "-o-", "f")
			p.Stdout, p.Stderr = nil, term.device
			out, err := p.StdoutPipe()
			s.check(err)
			s.check(p.Start())
			_, err = io.CopyN(io.Discard, out, 9<<20)
			s.check(err)
			bar := regexp.MustCompile(`\d+% \|█+ *\| [\d.]+ MB.* [\d.]+ .?B/s`)
			s.eventually("a bar", func() bool { return bar.MatchString(term.text()) })
			_, err = io.Copy(io.Discard, out)
			s.check(err)
			p.exits(0)

			frames := strings.Split(term.finish(), "\r")
			last := len(frames) - 1
			for _, frame := range frames[:last] {
				if utf8.RuneCountInString(frame) >= columns || strings.Contains(frame, "\n") {
					t.Errorf("the frame %q does not fit", frame)
				}
			}
			if strings.Trim(frames[last-1], " ") != "" || !strings.Contains(frames[last], "packed 1 entry") {
				t.Errorf("it ends with %q", frames[last-1:])
			}
		})
	}
}

func TestNoBarInALogOnADumbTerminalOrWhenQuiet(t *testing.T) {
	t.Parallel()
	for script, want := range map[string]string{
		"huffar pack --stdin-name f - 2>log; cat log >&2": `^f.hfr: packed [ -~]*\n$`,
		"TERM=dumb huffar pack --stdin-name f -":          `^f.hfr: packed [ -~]*\n$`,
		"huffar pack -q --stdin-name f -":                 `^$`,
	} {
		t.Run("", func(t *testing.T) {
			s := newSandbox(t)
			term := s.newTerminal(80)
			p := s.shell(script)
			p.Stderr = term.device
			pipe := p.startStalled(noise(1, 1<<20))
			time.Sleep(300 * time.Millisecond) // three frames
			s.check(pipe.Close())
			p.exits(0)
			if shown := term.finish(); !regexp.MustCompile(want).MatchString(shown) {
				t.Errorf("%s shows %q", script, shown)
			}
		})
	}
}

func TestArchivesNeverPassThroughATerminal(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	s.run("pack", "f")
	term := s.newTerminal(80)
	for _, args := range []string{"pack -o - f", "pack -f f -o " + term.device.Name(), "convert f.hfr - --to tar", "list -"} {
		p := s.command(strings.Fields(args)...)
		p.Stdin, p.Stdout = term.device, term.device
		p.exits(2).says("terminal")
	}
	if shown := term.finish(); shown != "" {
		t.Errorf("the terminal got %q", shown)
	}
}
