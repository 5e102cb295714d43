// Package scratch provides a temporary file that has no name, where the system allows
// that, so that not even a kill can leave it behind.
package scratch

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

// File is a sparse temporary file, which is made on the first write. The first write error
// is also returned by all later reads, so a writer of data that may never be needed can
// ignore it. The zero File is ready, and safe for concurrent use.
type File struct {
	mu       sync.Mutex
	file     *os.File // nil until the first write
	unlinked bool
	err      error
}

// Copy returns a File with the rest of r, and its size.
func Copy(r io.Reader) (*File, int64, error) {
	f := new(File)
	// Hiding r's WriteTo makes the copy use this buffer.
	size, err := io.CopyBuffer(io.NewOffsetWriter(f, 0), struct{ io.Reader }{r}, make([]byte, 1<<20))
	if err != nil {
		return nil, 0, errors.Join(err, f.Close())
	}
	return f, size, nil
}

func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.err != nil || len(p) == 0 {
		return 0, f.err
	}
	var err error
	if f.file == nil {
		f.file, err = os.CreateTemp("", "huffar-spool-")
		f.unlinked = err == nil && os.Remove(f.file.Name()) == nil // Windows can't while it is open
	}
	if err == nil {
		_, err = f.file.WriteAt(p, offset)
	}
	if err != nil {
		f.err = fmt.Errorf("can't keep data in a scratch file (set TMPDIR to a directory that has room, or read from a file): %w", err)
		_ = f.file.Truncate(0) // frees a full disk; a nil file only gives an error
		return 0, f.err
	}
	return len(p), nil
}

// Keep is WriteAt for data that may never be needed. A nil File keeps nothing.
func (f *File) Keep(p []byte, offset int64) {
	if f != nil {
		_, _ = f.WriteAt(p, offset)
	}
}

func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	f.mu.Lock()
	file := f.file
	err := f.err
	f.mu.Unlock()
	switch {
	case err != nil:
		return 0, err
	case file == nil:
		return 0, io.EOF
	}
	return file.ReadAt(p, offset)
}

// Close removes the file. It does nothing to a nil File.
func (f *File) Close() error {
	if f == nil || f.file == nil {
		return nil
	}
	err := f.file.Close()
	if !f.unlinked {
		err = errors.Join(err, os.Remove(f.file.Name()))
	}
	return err
}
