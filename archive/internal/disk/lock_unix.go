//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// OpenLocked opens a file that is about to be replaced, or fails with ErrLocked.
// The lock ends with the process, and leaves nothing behind.
func OpenLocked(name string) (*Locked, error) {
	l, err := openLocked(name, os.O_RDONLY)
	if errors.Is(err, unix.EBADF) { // NFS locks only what is open for writing
		l, err = openLocked(name, os.O_RDWR)
	}
	return l, err
}

func openLocked(name string, flag int) (*Locked, error) {
	f, err := os.OpenFile(name, flag, 0)
	if err != nil {
		return nil, err
	}
	switch err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); {
	case errors.Is(err, unix.EWOULDBLOCK):
		f.Close()
		return nil, ErrLocked
	case errors.Is(err, unix.EBADF):
		f.Close()
		return nil, err
	}
	// Any other error says that the file system has no locks.
	return &Locked{File: f, lock: f}, nil
}
