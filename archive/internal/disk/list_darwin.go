//go:build !portabledisk

package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

// list goes through package os, which reads one DIR* to its end. unix.ReadDirent would
// reopen the directory for each call and skip by count, and so miss a name if another goes.
func (d Dir) list() ([]Child, error) {
	fd, err := unix.FcntlInt(uintptr(d.fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	dir := os.NewFile(uintptr(fd), ".")
	defer dir.Close()
	entries, err := dir.ReadDir(-1)
	children := make([]Child, len(entries))
	for i, e := range entries {
		children[i] = Child{Name: e.Name(), Regular: e.Type().IsRegular()}
	}
	return children, withoutPath(err)
}
