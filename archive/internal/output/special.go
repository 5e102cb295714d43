package output

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

// writeSpecial writes to a device or a FIFO, which must not be replaced.
func writeSpecial(ctx context.Context, name string, fill func(io.Writer) error) error {
	// A FIFO does not open until its other end does. If the call is left behind, the collector closes the file.
	f, err := job.Call(ctx, func() (*os.File, error) { return os.OpenFile(name, os.O_WRONLY, 0) })
	if err != nil {
		return err
	}
	err = fill(job.Writer(ctx, f))
	return cmp.Or(err, f.Close())
}

// openDescriptor returns a copy of the writable descriptor that a name such as /dev/stdout
// or /dev/fd/3 stands for, or nil. Whoever opened that has chosen what happens to its file.
func openDescriptor(name string) *os.File {
	path := name
	for range maxLinks {
		dir, base := filepath.Split(path)
		if fd, err := strconv.Atoi(base); err == nil && listsDescriptors(dir+".") {
			return disk.DupWritable(fd, name)
		}
		var isLink bool
		path, isLink = followLink(path)
		if !isLink {
			break
		}
	}
	return nil
}

func listsDescriptors(dir string) bool {
	dir, err := filepath.EvalSymlinks(dir)
	return err == nil && (dir == "/dev/fd" || dir == "/proc/"+strconv.Itoa(os.Getpid())+"/fd")
}

// Replaces reports whether writing to name would replace a file.
func Replaces(name string) bool {
	if f := openDescriptor(name); f != nil {
		f.Close()
		return false
	}
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}
