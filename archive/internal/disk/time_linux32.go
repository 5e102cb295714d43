//go:build linux && (386 || arm || mips || mipsle) && !portabledisk

package disk

import (
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Here the usual calls have 32 bits for the seconds, which end in 2038.

// fullModTime returns the 64-bit time that a stat has truncated. An empty name stands
// for fd itself. Kernels before 4.11 have only the short one.
func fullModTime(fd int, name string, flags int, short time.Time) time.Time {
	var st unix.Statx_t
	err := retry(func() error { return unix.Statx(fd, name, flags|unix.AT_EMPTY_PATH, unix.STATX_MTIME, &st) })
	if err != nil || st.Mask&unix.STATX_MTIME == 0 {
		return short
	}
	return time.Unix(st.Mtime.Sec, int64(st.Mtime.Nsec))
}

// setWideModTime is SetModTime for a time beyond those 32 bits.
func (d Dir) setWideModTime(name string, t time.Time) error {
	path, err := unix.BytePtrFromString(name)
	if err != nil {
		return err
	}
	times := [2]struct{ seconds, nanos int64 }{{0, timeNow}, {t.Unix(), int64(t.Nanosecond())}}
	return retry(func() error {
		_, _, errno := unix.Syscall6(unix.SYS_UTIMENSAT_TIME64, uintptr(d.fd),
			uintptr(unsafe.Pointer(path)), uintptr(unsafe.Pointer(&times)), unix.AT_SYMLINK_NOFOLLOW, 0, 0)
		switch errno {
		case 0:
			return nil
		case unix.ENOSYS:
			return errors.New("before Linux 5.1, a 32-bit program can set only the years 1902 to 2037")
		}
		return errno
	})
}
