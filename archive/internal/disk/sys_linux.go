//go:build !portabledisk

package disk

import (
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

func accessTime() unix.Timespec { return unix.Timespec{Nsec: unix.UTIME_OMIT} }

func syncFile(fd int) error { return unix.Fsync(fd) }

func (d Dir) renameExclusive(old, name string) error {
	err := retry(func() error { return unix.Renameat2(d.fd, old, d.fd, name, unix.RENAME_NOREPLACE) })
	if errors.Is(err, unix.EINVAL) {
		return errors.ErrUnsupported
	}
	return err
}

// withXattrs reaches the file through /proc, since a symbolic link can't be
// opened and a file may not be readable.
func (d Dir) withXattrs(name string, follow bool, use func(xattrCalls) error) error {
	if d != Cwd {
		name = "/proc/self/fd/" + strconv.Itoa(d.fd) + "/" + name
	}
	list, get, set := unix.Llistxattr, unix.Lgetxattr, unix.Lsetxattr
	if follow {
		list, get, set = unix.Listxattr, unix.Getxattr, unix.Setxattr
	}
	err := use(xattrCalls{
		list: func(b []byte) (int, error) { return list(name, b) },
		get:  func(attr string, b []byte) (int, error) { return get(name, attr, b) },
		set:  func(attr string, b []byte) error { return set(name, attr, b, 0) },
	})
	if errors.Is(err, unix.ENOENT) && unix.Access("/proc/self/fd", unix.F_OK) != nil {
		return errors.New("extended attributes need /proc to be mounted")
	}
	return err
}

// StartWriteback begins to move a range of the file to the disk, so that a
// later Sync has less to wait for.
func (f File) StartWriteback(offset, length int64) {
	_ = unix.SyncFileRange(f.fd, offset, length, unix.SYNC_FILE_RANGE_WRITE) // only a hint
}

// WidenPipe lets a pipe hold more, which saves most of the switches between
// its two processes. It does nothing to other files.
func WidenPipe(f *os.File) {
	if raw, err := f.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) }) // only a hint
	}
}
