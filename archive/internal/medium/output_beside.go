package medium

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

// This file keeps both the old and the new archive, where a replacement might lose data.

// renameAsPartial gives the new file a free name with the same extension as the old one:
// a.partial.hfr, or else a.partial-2.hfr and so on.
func (f *fileOutput) renameAsPartial() (string, error) {
	base := f.path[len(f.dir):]
	stem := strings.TrimSuffix(strings.TrimSuffix(base, filepath.Ext(base)), ".tar")
	return f.takeFreeName(stem, ".partial", "-", base[len(stem):], func(name string) error {
		return disk.Cwd.Rename(f.temp, name, false)
	})
}

// renameKeepingPrevious puts the new file in its place, and gives the old one a free name:
// a.hfr.previous, or else a.hfr.previous.2 and so on.
func (f *fileOutput) renameKeepingPrevious(reason string) error {
	var moved bool
	previous, err := f.takeFreeName(f.path[len(f.dir):], ".previous", ".", "", func(name string) error {
		err := disk.Cwd.Link(name, disk.Cwd, f.path)
		moved = err != nil && !errors.Is(err, fs.ErrExist)
		if moved { // the disk has no hard links
			return disk.Cwd.Rename(f.path, name, false)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("left as it was, since %s and the old one can't be kept beside it: %w", reason, err)
	}
	switch err := disk.Cwd.Rename(f.temp, f.path, true); {
	case err != nil && moved:
		return errors.Join(err, disk.Cwd.Rename(previous, f.path, false))
	case err != nil:
		return errors.Join(err, disk.Cwd.Remove(previous))
	}
	f.job.Warn(job.ErrorIn(f.name, fmt.Errorf("%s, so the old archive is kept as %s; the removed data is still there", reason, previous)))
	return nil
}

// takeFreeName calls take with one numbered name after another, until that is not taken already.
func (f *fileOutput) takeFreeName(stem, mark, separator, extension string, take func(name string) error) (string, error) {
	const longestStem = 230 // leaves room in a name of 255 bytes
	if len(stem) > longestStem {
		stem = strings.ToValidUTF8(stem[:longestStem], "")
	}
	name := f.dir + stem + mark + extension
	for number := 2; ; number++ {
		if err := take(name); !errors.Is(err, fs.ErrExist) {
			return name, err
		}
		name = f.dir + stem + mark + separator + strconv.Itoa(number) + extension
	}
}

func (f *fileOutput) isSmallerThanOld() bool {
	if f.size != f.old.Size {
		return f.size < f.old.Size
	}
	// Tars are padded to whole records, so small ones all have the same size.
	return paddingBlocks(f.temp, f.size) > paddingBlocks(f.path, f.size)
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
