//go:build !portabledisk

package disk

import "golang.org/x/sys/unix"

// syncFile also empties the drive's cache, which fsync does not do here.
func syncFile(fd int) error {
	if _, err := unix.FcntlInt(uintptr(fd), unix.F_FULLFSYNC, 0); err == nil {
		return nil
	}
	return unix.Fsync(fd)
}

func (d Dir) renameExclusive(old, name string) error {
	return retry(func() error { return unix.RenameatxNp(d.fd, old, d.fd, name, unix.RENAME_EXCL) })
}

func (d Dir) withXattrs(name string, follow bool, use func(xattrCalls) error) error {
	flags := unix.O_RDONLY | unix.O_NONBLOCK
	if !follow {
		flags |= unix.O_SYMLINK
	}
	fd, err := d.open(name, flags, 0, true)
	if err != nil {
		return err
	}
	defer Dir{fd}.Close()
	return use(xattrCalls{
		list: func(b []byte) (int, error) { return unix.Flistxattr(fd, b) },
		get:  func(attr string, b []byte) (int, error) { return unix.Fgetxattr(fd, attr, b) },
		set:  func(attr string, b []byte) error { return unix.Fsetxattr(fd, attr, b, 0) },
	})
}

func accessTime() unix.Timespec {
	const omit = -2 // UTIME_OMIT
	return unix.Timespec{Nsec: omit}
}
