package console

import (
	"errors"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"golang.org/x/term"
)

// ErrNoTerminal is returned by AskSecret in a process that has none.
var ErrNoTerminal = errors.New("there is no terminal")

// AskSecret reads a line, unseen, from the process's terminal, so the standard
// streams may carry data. On a signal to stop, it turns the echo back on and calls die.
func AskSecret(prompt string, die func(syscall.Signal)) (string, error) {
	inName, outName := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		inName, outName = "CONIN$", "CONOUT$"
	}
	in, err := os.OpenFile(inName, os.O_RDWR, 0)
	if err != nil {
		return "", ErrNoTerminal
	}
	defer in.Close()
	out, err := os.OpenFile(outName, os.O_WRONLY, 0)
	if err != nil {
		return "", ErrNoTerminal
	}
	defer out.Close()
	fd := int(in.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", ErrNoTerminal
	}

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	defer close(signals)
	defer signal.Stop(signals)
	go func() {
		for s := range signals {
			_ = term.Restore(fd, state) // the process is ending either way
			die(s.(syscall.Signal))
		}
	}()

	if _, err := out.WriteString(prompt); err != nil {
		return "", err
	}
	secret, err := term.ReadPassword(fd)
	_, _ = out.WriteString("\n") // the one that was typed has not been shown
	return string(secret), err
}
