//go:build !portabledisk

package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	timeNow  = unix.UTIME_NOW
	maxMajor = 1<<12 - 1
	maxMinor = 1<<20 - 1
)

func (d Dir) mknod(name string, mode uint32, device int) error {
	return unix.Mknodat(d.fd, name, mode, device)
}

// checkRenameTarget refuses a file that even root can't rename another over.
func checkRenameTarget(name string) error {
	var st unix.Statx_t
	switch err := unix.Statx(unix.AT_FDCWD, name, unix.AT_SYMLINK_NOFOLLOW, 0, &st); {
	case err != nil: // an old kernel; the rename will tell
	case st.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0:
		return errors.New("it is a mount point, which can't be replaced in one step; mount its directory instead, or redirect standard output to it")
	case st.Attributes&(unix.STATX_ATTR_IMMUTABLE|unix.STATX_ATTR_APPEND) != 0:
		return fmt.Errorf("%w: it is marked as immutable or append-only", fs.ErrPermission)
	}
	return nil
}

// Traits returns those of the directory's file system.
func (d Dir) Traits() Traits {
	const ntfs, ntfs3 = 0x5346544e, 0x7366746e
	var st unix.Statfs_t
	if unix.Fstatfs(d.fd, &st) == nil {
		switch uint32(st.Type) {
		case unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC, unix.FUSE_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, ntfs, ntfs3:
			return fatTraits
		}
	}
	return Traits{}
}

// Umask returns the permissions that new files are made without.
func Umask() fs.FileMode {
	status, _ := os.ReadFile("/proc/self/status") // without it, swapUmask serves
	_, rest, _ := strings.Cut(string(status), "\nUmask:")
	var mask fs.FileMode
	if _, err := fmt.Sscanf(rest, "%o", &mask); err != nil {
		return swapUmask()
	}
	return mask
}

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
	list := unix.Llistxattr
	get := unix.Lgetxattr
	if follow {
		list = unix.Listxattr
		get = unix.Getxattr
	}
	err := use(xattrCalls{
		list:   func(b []byte) (int, error) { return list(name, b) },
		get:    func(attr string, b []byte) (int, error) { return get(name, attr, b) },
		set:    func(attr string, b []byte) error { return unix.Lsetxattr(name, attr, b, 0) },
		remove: func(attr string) error { return unix.Lremovexattr(name, attr) },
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

// BirthTime returns when a file was made, if its file system tells.
func BirthTime(f *os.File) (time.Time, bool) {
	var st unix.Statx_t
	err := unix.Statx(int(f.Fd()), "", unix.AT_EMPTY_PATH, unix.STATX_BTIME, &st)
	return time.Unix(st.Btime.Sec, int64(st.Btime.Nsec)), err == nil && st.Mask&unix.STATX_BTIME != 0 && st.Btime.Sec > 0
}
