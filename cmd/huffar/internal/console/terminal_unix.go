//go:build linux || darwin

package console

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const terminalInput, terminalOutput = "/dev/tty", "/dev/tty"

// progressSignals ask for a line of progress.
var progressSignals = []os.Signal{syscall.SIGUSR1}

// hideInput waits for its turn at the terminal, and turns the echo off until restore is called.
func (t *terminal) hideInput(signals <-chan os.Signal) (restore func(), err error) {
	fd := int(t.in.Fd())
	for !tryLockTerminal(fd) {
		select {
		case s := <-signals:
			return nil, &Interrupted{s.(syscall.Signal)}
		case <-time.After(20 * time.Millisecond):
		}
	}
	before, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil {
		return nil, ErrNoTerminal
	}
	hidden := *before
	hidden.Lflag = hidden.Lflag&^unix.ECHO | unix.ICANON | unix.ISIG
	hidden.Iflag |= unix.ICRNL
	if err := unix.IoctlSetTermios(fd, setTermios, &hidden); err != nil {
		return nil, err
	}

	// After Ctrl-Z and fg, the shell has turned the echo on.
	resumed := make(chan os.Signal, 1)
	signal.Notify(resumed, syscall.SIGCONT)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for range resumed {
			_ = unix.IoctlSetTermios(fd, setTermios, &hidden) // it fails only if the terminal is gone
		}
	}()
	return func() {
		signal.Stop(resumed)
		close(resumed)
		<-stopped
		_ = unix.IoctlSetTermios(fd, setTermios, before) // likewise
	}, nil
}

// tryLockTerminal returns false while another process of this session holds the lock,
// which ends when the file is closed. All terminals share /dev/tty, so each session
// locks the byte at its own ID. Where the system has no such locks, it returns true.
func tryLockTerminal(fd int) bool {
	session, err := unix.Getsid(0)
	if err == nil {
		err = unix.FcntlFlock(uintptr(fd), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: int64(session), Len: 1})
	}
	return !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EACCES)
}

// readLine relies on the terminal to give at most one line for each read.
func (t *terminal) readLine() (string, error) {
	line, err := bufio.NewReader(t.in).ReadString('\n')
	if errors.Is(err, io.EOF) && line != "" {
		err = nil
	}
	var typed []byte
	for _, b := range []byte(strings.TrimSuffix(line, "\n")) {
		if b == '\b' { // where the terminal's erase key is DEL, Ctrl-H still erases
			typed = typed[:max(0, len(typed)-1)]
		} else if b != '\r' {
			typed = append(typed, b)
		}
	}
	return string(typed), err
}

// mayDraw reports whether a bar on the terminal f would be in nobody's way: this
// job is in the foreground, and no program is asking for a password.
func mayDraw(f *os.File) bool {
	fd := int(f.Fd())
	// This fails for a terminal that is not the process's own, which has no job control over it.
	if group, err := unix.IoctlGetInt(fd, unix.TIOCGPGRP); err == nil && int32(group) != int32(syscall.Getpgrp()) {
		return false
	}
	state, err := unix.IoctlGetTermios(fd, getTermios)
	return err != nil || state.Lflag&(unix.ECHO|unix.ICANON) != unix.ICANON
}
