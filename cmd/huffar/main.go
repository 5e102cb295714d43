// Command huffar packs, lists, extracts, verifies and converts .hfr archives.
// docs/cli.md is its reference.
package main

import (
	"errors"
	"io/fs"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/huffar/huffar/cmd/huffar/internal/gctune"
	"github.com/huffar/huffar/cmd/huffar/internal/keyfile"
)

const (
	exitNotDone = 1
	exitUsage   = 2
	exitDamaged = 3
)

func main() {
	gctune.Start(archive.DefaultMemory)
	args := os.Args[1:]
	a := &app{stderr: console.New(os.Stderr, append(urlSecrets(args), keyfile.Secrets(args)...))}
	a.keys.app = a
	err := a.program(args...).Run(args)
	a.printRepeatCounts()
	if err == nil {
		// A network file system may report a failed write only now.
		err = os.Stdout.Close()
	}

	var stopped *interruption
	switch {
	case errors.As(err, &stopped):
		dieBy(stopped.signal)
	case isClosedPipe(err):
		os.Exit(exitClosedPipe)
	case err != nil:
		a.printFailure(err)
		os.Exit(exitCode(err))
	}
}

// exitCode returns the code for a run that failed. Damage takes precedence over
// any other error.
func exitCode(err error) int {
	switch {
	case isDamage(err):
		return exitDamaged
	case is[*cmdline.UsageError](err), isBadOption(err):
		return exitUsage
	}
	return exitNotDone
}

func isDamage(err error) bool {
	return errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrTruncated) || errors.Is(err, archive.ErrNotArchive)
}

// isBadOption reports whether the library has refused an option, rather than an entry.
func isBadOption(err error) bool {
	return errors.Is(err, fs.ErrInvalid) && !is[*archive.Faults](err) && !is[*archive.Error](err)
}

// is reports whether err is or wraps an E.
func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
