//go:build !linux && !darwin

package console

import (
	"os"
	"runtime"

	"golang.org/x/term"
)

var terminalInput, terminalOutput = terminalNames()

func terminalNames() (in, out string) {
	if runtime.GOOS == "windows" {
		return "CONIN$", "CONOUT$"
	}
	return "/dev/tty", "/dev/tty"
}

// progressSignals ask for a line of progress.
var progressSignals []os.Signal

// hideInput leaves the echo to readLine, and only saves the state for restore.
func (t *terminal) hideInput(<-chan os.Signal) (restore func(), err error) {
	fd := int(t.in.Fd())
	before, err := term.GetState(fd)
	if err != nil {
		return nil, ErrNoTerminal
	}
	return func() { _ = term.Restore(fd, before) }, nil // it fails only if the terminal is gone
}

func (t *terminal) readLine() (string, error) {
	line, err := term.ReadPassword(int(t.in.Fd()))
	return string(line), err
}

func mayDraw(*os.File) bool { return true }
