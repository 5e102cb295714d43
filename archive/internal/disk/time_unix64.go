//go:build (darwin || (linux && !(386 || arm || mips || mipsle))) && !portabledisk

package disk

import (
	"time"

	"golang.org/x/sys/unix"
)

// Here the usual calls hold any time; time_linux32.go has the other case.

func fullModTime(_ int, _ string, _ int, t time.Time) time.Time { return t }

func (Dir) setWideModTime(string, time.Time) error { return unix.ERANGE }
