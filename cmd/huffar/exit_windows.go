package main

import (
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/windows"
)

const exitClosedPipe = exitNotDone

func isClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}

// dieBy ends the process with the code that a Unix shell would report.
func dieBy(s syscall.Signal) { os.Exit(128 + int(s)) }
