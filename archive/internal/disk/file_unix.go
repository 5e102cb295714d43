//go:build (linux || darwin) && !portabledisk

package disk

import (
	"errors"
	"io"
	"io/fs"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive/internal/unixmode"
)

// File is an open regular file, without the poller and finalizer of an os.File.
type File struct{ fd int }

// ReadAt makes one read, which may be short. It returns io.EOF at the end.
func (f File) ReadAt(p []byte, offset int64) (n int, err error) {
	if err := fault("read"); err != nil {
		return 0, err
	}
	n, err = retryInt(func() (int, error) { return unix.Pread(f.fd, p, offset) })
	if n == 0 && err == nil && len(p) > 0 {
		err = io.EOF
	}
	return max(n, 0), err
}

// WriteAt writes all of p.
func (f File) WriteAt(p []byte, offset int64) (written int, err error) {
	for err = fault("write"); err == nil && written < len(p); {
		var n int
		n, err = retryInt(func() (int, error) { return unix.Pwrite(f.fd, p[written:], offset+int64(written)) })
		if n == 0 && err == nil {
			err = io.ErrShortWrite
		}
		written += max(n, 0)
	}
	return written, err
}

// Stat describes the file.
func (f File) Stat() (Info, error) {
	var st unix.Stat_t
	if err := retry(func() error { return unix.Fstat(f.fd, &st) }); err != nil {
		return Info{}, err
	}
	info := infoOf(&st)
	info.ModTime = fullModTime(f.fd, "", 0, info.ModTime)
	return info, nil
}

// Truncate sets the file's length.
func (f File) Truncate(size int64) error {
	return retry(func() error { return unix.Ftruncate(f.fd, size) })
}

// Chmod sets the file's mode.
func (f File) Chmod(mode fs.FileMode) error {
	return retry(func() error { return unix.Fchmod(f.fd, unixmode.Bits(mode)) })
}

// HoleAt returns how many bytes from offset on are known to be zeros without
// reading them.
func (f File) HoleAt(offset int64) int64 {
	next, err := unix.Seek(f.fd, offset, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) {
		next, err = unix.Seek(f.fd, 0, io.SeekEnd)
	}
	if err != nil {
		return 0
	}
	return max(0, next-offset)
}

func (f File) sync() error  { return retry(func() error { return syncFile(f.fd) }) }
func (f File) close() error { return unix.Close(f.fd) }
