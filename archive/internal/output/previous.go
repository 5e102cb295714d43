package output

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

// KeepPrevious has the file that w replaces kept as NAME.previous, with a warning
// that starts with reason. It does nothing if w replaces no file.
func KeepPrevious(w io.Writer, reason string) {
	if f, ok := w.(*File); ok && f.isReplacing() {
		f.previousReason = reason
	}
}

// KeepPreviousIfEmptied is KeepPrevious for a finished archive that has no content and
// replaces a larger file, as after packing a disk that is not mounted.
func KeepPreviousIfEmptied(w io.Writer, stats job.Stats) {
	f, ok := w.(*File)
	if ok && f.isReplacing() && stats.Size == 0 && f.isSmallerThanOld() {
		f.previousReason = "the new archive has no content"
	}
}

func (f *File) isSmallerThanOld() bool {
	if f.size != f.Replaces.Size {
		return f.size < f.Replaces.Size
	}
	// Tars are padded to whole records, so small ones all have the same size.
	return paddingBlocks(f.temp, f.size) > paddingBlocks(f.Name, f.size)
}

// paddingBlocks counts the tar blocks of zeros at the end of a file of the given size.
func paddingBlocks(path string, size int64) int {
	const block, mostPadding = 512, 22 * 512
	file, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer file.Close()
	tail := make([]byte, min(size, mostPadding))
	n, _ := file.ReadAt(tail, size-int64(len(tail))) // what can't be read is not padding
	return (n - len(bytes.TrimRight(tail[:n], "\x00"))) / block
}

// renameKeepingPrevious moves the new file to path, and the old one to a free name beside it.
func (f *File) renameKeepingPrevious(path string) error {
	previous, moved, err := setAside(path)
	if err != nil {
		return fmt.Errorf("left as it was, since %s and the old one can't be kept beside it: %w", f.previousReason, err)
	}
	if err := disk.Cwd.Rename(f.temp, path, true); err != nil {
		if moved {
			return errors.Join(err, disk.Cwd.Rename(previous, path, false))
		}
		return errors.Join(err, disk.Cwd.Remove(previous))
	}
	f.job.Warn(job.ErrorIn(f.Name, fmt.Errorf("%s, so the old archive is kept as %s; the removed data is still there", f.previousReason, previous)))
	return nil
}

// setAside gives path a second name: a.hfr.previous, or else a.hfr.previous.2 and so on.
// Where the disk has no hard links, it moves the file instead.
func setAside(path string) (previous string, moved bool, err error) {
	dir, base := filepath.Split(path)
	for number := 1; ; number++ {
		previous = dir + shorten(base) + ".previous"
		if number > 1 {
			previous += "." + strconv.Itoa(number)
		}
		err = disk.Cwd.Link(previous, disk.Cwd, path)
		moved = err != nil && !errors.Is(err, fs.ErrExist)
		if moved {
			err = disk.Cwd.Rename(path, previous, false)
		}
		if !errors.Is(err, fs.ErrExist) {
			return previous, moved, err
		}
	}
}
