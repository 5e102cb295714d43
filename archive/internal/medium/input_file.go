package medium

import (
	"errors"
	"io"
	"os"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
)

var errIsDir = errors.New("is a directory")

// NewStream returns an Input that reads r once, from where it stands. If r is a regular
// file, as standard input often is, the Input can seek.
func NewStream(r io.Reader) *Input {
	if f, ok := r.(*os.File); ok {
		info, err := disk.StatFile(f)
		if err == nil && info.Mode.IsRegular() && info.Size > 0 {
			if start, err := f.Seek(0, io.SeekCurrent); err == nil && start <= info.Size {
				size := info.Size - start
				return &Input{at: io.NewSectionReader(f, start, size), size: size, file: f, info: info}
			}
		}
	}
	return &Input{stream: r}
}

// Open opens a file or a FIFO.
func Open(path string) (*Input, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err == nil && info.IsDir() {
		f.Close()
		return nil, &os.PathError{Op: "open", Path: path, Err: errIsDir}
	}
	in := NewStream(f)
	in.close = f.Close
	in.path = path
	return in, nil
}

// Path returns the path by which in was opened, or "" if it is not in a directory.
func (in *Input) Path() string { return in.path }

// File describes the file that in reads. Its ID is zero if there is none.
func (in *Input) File() disk.Info { return in.info }

// CreatedAt returns when the writing of the bytes began, as well as can be told.
func (in *Input) CreatedAt() time.Time {
	if in.file != nil {
		if birth, ok := disk.BirthTime(in.file); ok && birth.Before(in.info.ModTime) {
			return birth
		}
	}
	return in.info.ModTime
}
