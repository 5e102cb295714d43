//go:build unix

package main

import (
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// exitClosedPipe is what a shell reports for a program that SIGPIPE ended.
const exitClosedPipe = 128 + int(syscall.SIGPIPE)

func isClosedPipe(err error) bool {
	// The same error from a server's socket is not wrapped in a path.
	path, ok := errors.AsType[*os.PathError](err)
	return ok && errors.Is(path, syscall.EPIPE)
}

// dieBy ends the process by the signal itself, which tells a shell to stop the
// loop or script that it is running.
func dieBy(s syscall.Signal) {
	signal.Reset(s)
	if syscall.Kill(os.Getpid(), s) == nil {
		time.Sleep(time.Second) // the signal may be delivered to another thread
	}
	os.Exit(128 + int(s))
}
