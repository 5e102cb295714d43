//go:build (linux || darwin) && !portabledisk

package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive/internal/unixmode"
)

// Dir is an open directory. Unless a method has a follow argument, it acts on
// a symbolic link itself or fails.
type Dir struct{ fd int }

// ID is the same for all names of a file.
type ID struct{ device, inode uint64 }

// SameFileSystem reports whether two files lie on one file system.
func (id ID) SameFileSystem(other ID) bool { return id.device == other.device }

// Cwd is the working directory. It takes whole paths as names.
var Cwd = Dir{unix.AT_FDCWD}

// retry repeats a call that a signal interrupts, as happens on network file systems.
func retry(call func() error) error {
	_, err := retryInt(func() (int, error) { return 0, call() })
	return err
}

// retryInt is retry for a call that also returns a count or a descriptor.
func retryInt(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

func (d Dir) open(name string, flags int, perm fs.FileMode, follow bool) (int, error) {
	if !follow {
		flags |= unix.O_NOFOLLOW
	}
	flags |= unix.O_CLOEXEC | unix.O_NOCTTY
	return retryInt(func() (int, error) { return unix.Openat(d.fd, name, flags, unixmode.Bits(perm)) })
}

// OpenDir opens a directory.
func (d Dir) OpenDir(name string, follow bool) (Dir, error) {
	fd, err := d.open(name, unix.O_RDONLY|unix.O_DIRECTORY, 0, follow)
	if errors.Is(err, unix.ENOTDIR) || !follow && errors.Is(err, unix.ELOOP) {
		err = ErrNotDir
	}
	return Dir{fd}, err
}

// Close releases the handle. It returns no error, since nothing was written through it.
func (d Dir) Close() { _ = unix.Close(d.fd) }

// Sync makes the directory's names durable, where the file system can.
func (d Dir) Sync() error {
	err := retry(func() error { return syncFile(d.fd) })
	if errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// Stat describes a file.
func (d Dir) Stat(name string, follow bool) (Info, error) {
	flags := unix.AT_SYMLINK_NOFOLLOW
	if follow {
		flags = 0
	}
	var st unix.Stat_t
	if err := retry(func() error { return unix.Fstatat(d.fd, name, &st, flags) }); err != nil {
		return Info{}, err
	}
	info := infoOf(&st)
	info.ModTime = fullModTime(d.fd, name, flags, info.ModTime)
	return info, nil
}

// StatFile describes a file that package os has opened.
func StatFile(f *os.File) (info Info, err error) {
	raw, err := f.SyscallConn()
	if err != nil {
		return Info{}, err
	}
	controlErr := raw.Control(func(fd uintptr) { info, err = File{int(fd)}.Stat() })
	return info, cmp.Or(controlErr, err)
}

// fileTypes is indexed by the four bits of S_IFMT.
var fileTypes = [16]fs.FileMode{
	unix.S_IFDIR >> 12: fs.ModeDir, unix.S_IFLNK >> 12: fs.ModeSymlink, unix.S_IFIFO >> 12: fs.ModeNamedPipe,
	unix.S_IFSOCK >> 12: fs.ModeSocket, unix.S_IFCHR >> 12: fs.ModeDevice | fs.ModeCharDevice, unix.S_IFBLK >> 12: fs.ModeDevice,
}

//nolint:unconvert // the fields' types differ between systems
func infoOf(st *unix.Stat_t) Info {
	mode := unixmode.FileMode(uint32(st.Mode)) | fileTypes[st.Mode&unix.S_IFMT>>12]
	if mode.IsRegular() && st.Mode&unix.S_IFMT != unix.S_IFREG {
		mode |= fs.ModeIrregular
	}
	var device uint64
	if mode&fs.ModeDevice != 0 {
		device = uint64(st.Rdev)
	}
	return Info{
		Mode: mode, Size: st.Size, ModTime: time.Unix(st.Mtim.Unix()), ChangeTime: st.Ctim.Nano(),
		ID: ID{uint64(st.Dev), uint64(st.Ino)}, UID: st.Uid, GID: st.Gid,
		Major: unix.Major(device), Minor: unix.Minor(device),
		Linked: st.Nlink > 1, Sparse: int64(st.Blocks)*512 < st.Size,
	}
}

// Readlink returns a symbolic link's target.
func (d Dir) Readlink(name string) (string, error) {
	for size := 256; ; size *= 4 {
		buffer := make([]byte, size)
		n, err := retryInt(func() (int, error) { return unix.Readlinkat(d.fd, name, buffer) })
		if err != nil {
			return "", err
		}
		if n < size {
			return string(buffer[:n]), nil
		}
	}
}

// Open opens a file for reading. It does not wait if that has become a FIFO.
func (d Dir) Open(name string, follow bool) (File, error) {
	fd, err := d.open(name, unix.O_RDONLY|unix.O_NONBLOCK, 0, follow)
	return File{fd}, err
}

// Create makes a new file, and fails if the name is taken.
func (d Dir) Create(name string, perm fs.FileMode) (File, error) {
	fd, err := d.open(name, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL, perm, false)
	return File{fd}, err
}

// Reopen opens an existing file for writing.
func (d Dir) Reopen(name string) (File, error) {
	fd, err := d.open(name, unix.O_WRONLY, 0, false)
	return File{fd}, err
}

// Mkdir makes a directory.
func (d Dir) Mkdir(name string, perm fs.FileMode) error {
	return retry(func() error { return unix.Mkdirat(d.fd, name, unixmode.Bits(perm)) })
}

// Symlink makes a symbolic link.
func (d Dir) Symlink(name, target string) error {
	return retry(func() error { return unix.Symlinkat(target, d.fd, name) })
}

// MakeNode makes a FIFO or a device, as mode says, that only its owner can use.
func (d Dir) MakeNode(name string, mode fs.FileMode, major, minor uint32) error {
	bits := uint32(unix.S_IFBLK)
	switch {
	case mode&fs.ModeNamedPipe != 0:
		bits = unix.S_IFIFO
	case mode&fs.ModeCharDevice != 0:
		bits = unix.S_IFCHR
	}
	// The call would cut larger numbers short, and so make another device.
	if major > maxMajor || minor > maxMinor {
		return fmt.Errorf("this system has no device %d,%d", major, minor)
	}
	return retry(func() error { return d.mknod(name, bits|0o600, int(unix.Mkdev(major, minor))) })
}

func (d Dir) link(name string, from Dir, old string) error {
	return retry(func() error { return unix.Linkat(from.fd, old, d.fd, name, 0) })
}

func (d Dir) rename(old, name string) error {
	return retry(func() error { return unix.Renameat(d.fd, old, d.fd, name) })
}

// Remove unlinks anything but a directory.
func (d Dir) Remove(name string) error {
	return retry(func() error { return unix.Unlinkat(d.fd, name, 0) })
}

// RemoveDir removes an empty directory.
func (d Dir) RemoveDir(name string) error {
	return retry(func() error { return unix.Unlinkat(d.fd, name, unix.AT_REMOVEDIR) })
}

// Chmod sets the mode of what the caller knows to be no symbolic link.
func (d Dir) Chmod(name string, mode fs.FileMode) error {
	return retry(func() error { return unix.Fchmodat(d.fd, name, unixmode.Bits(mode), 0) })
}

// Chown sets the owner and group.
func (d Dir) Chown(name string, uid, gid uint32) error {
	return retry(func() error { return unix.Fchownat(d.fd, name, int(uid), int(gid), unix.AT_SYMLINK_NOFOLLOW) })
}

// SetModTime sets the time of last modification, and that of last access to now:
// some FUSE file systems ignore a call that sets only one.
func (d Dir) SetModTime(name string, t time.Time) error {
	modified, err := unix.TimeToTimespec(t)
	if err != nil {
		return d.setWideModTime(name, t)
	}
	return retry(func() error {
		return unix.UtimesNanoAt(d.fd, name, []unix.Timespec{{Nsec: timeNow}, modified}, unix.AT_SYMLINK_NOFOLLOW)
	})
}

// CheckReplaceable fails if no file could be renamed to name, which exists in the
// directory at parent. It lets a job fail before it does its work.
func CheckReplaceable(parent, name string) error {
	if err := checkRenameTarget(name); err != nil {
		return err
	}
	file, err := Cwd.Stat(name, false)
	if err != nil {
		return err
	}
	dir, err := Cwd.Stat(parent, true)
	if me := uint32(os.Geteuid()); err == nil && dir.Mode&fs.ModeSticky != 0 && me != 0 && me != file.UID && me != dir.UID {
		return fmt.Errorf("%w: it belongs to someone else, in a directory where only they can replace it", fs.ErrPermission)
	}
	return err
}

// CheckWritable fails if the user may not write to the file at path.
func CheckWritable(path string) error {
	return unix.Faccessat(unix.AT_FDCWD, path, unix.W_OK, unix.AT_EACCESS)
}

// DupWritable returns a copy of a descriptor that is open for writing, or else nil.
func DupWritable(fd int, name string) *os.File {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil || flags&unix.O_ACCMODE == unix.O_RDONLY {
		return nil
	}
	fd, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	return os.NewFile(uintptr(fd), name)
}

// swapUmask is the only portable way to read the umask. For an instant, files that
// other goroutines create are private.
func swapUmask() fs.FileMode {
	mask := unix.Umask(0o077)
	unix.Umask(mask)
	return fs.FileMode(mask)
}

// SpareHandles guesses how many files a job may have open.
func SpareHandles() int {
	const most = 1024
	const reserved = 10
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return most
	}
	return int(min(limit.Cur, most)) - reserved
}
