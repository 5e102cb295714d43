//go:build !portabledisk

package disk

import (
	"io/fs"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

const (
	timeNow  = -1 // UTIME_NOW
	maxMajor = 1<<8 - 1
	maxMinor = 1<<24 - 1
)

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
		list:   func(b []byte) (int, error) { return unix.Flistxattr(fd, b) },
		get:    func(attr string, b []byte) (int, error) { return unix.Fgetxattr(fd, attr, b) },
		set:    func(attr string, b []byte) error { return unix.Fsetxattr(fd, attr, b, 0) },
		remove: func(attr string) error { return unix.Fremovexattr(fd, attr) },
	})
}

// mknod works in the thread's own directory, since mknodat came only with macOS 13.
func (d Dir) mknod(name string, mode uint32, device int) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // and never unlocked, so the thread ends with the goroutine
		switch err := unix.PthreadFchdir(d.fd); {
		case err != nil:
			done <- err
		case mode&unix.S_IFMT == unix.S_IFIFO:
			done <- unix.Mkfifo(name, mode&^unix.S_IFMT)
		default:
			done <- unix.Mknod(name, mode, device)
		}
	}()
	return <-done
}

func checkRenameTarget(string) error { return nil }

// Traits returns those of the directory's file system.
func (d Dir) Traits() Traits {
	var st unix.Statfs_t
	if unix.Fstatfs(d.fd, &st) == nil {
		switch unix.ByteSliceToString(st.Fstypename[:]) {
		case "msdos", "exfat", "smbfs":
			return fatTraits
		case "hfs":
			return Traits{TimeStep: time.Second}
		}
	}
	return Traits{}
}

// Umask returns the permissions that new files are made without.
func Umask() fs.FileMode { return swapUmask() }

// BirthTime returns when a file was made, if its file system tells.
func BirthTime(f *os.File) (time.Time, bool) {
	var st unix.Stat_t
	err := unix.Fstat(int(f.Fd()), &st)
	return time.Unix(st.Btim.Unix()), err == nil && st.Btim.Sec > 0
}
