package source

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

// Spool keeps chosen parts of a stream at their own offsets in a sparse
// temporary file, which is made on first use. A failure to keep a part is also
// told to whoever reads, so it does no harm unless something is needed again.
type Spool struct {
	mu       sync.Mutex
	file     *os.File // nil until first use
	unlinked bool
	err      error // the first failure to keep something
}

func (s *Spool) WriteAt(p []byte, offset int64) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil || len(p) == 0 {
		return 0, s.err
	}
	var err error
	if s.file == nil {
		err = s.create()
	}
	if err == nil {
		_, err = s.file.WriteAt(p, offset)
	}
	if err != nil {
		s.err = fmt.Errorf("can't keep data from the pipe for later (set TMPDIR, or read from a file): %w", err)
		if s.file != nil {
			_ = s.file.Truncate(0) // give a full disk its room back
		}
		return 0, s.err
	}
	return len(p), nil
}

func (s *Spool) create() (err error) {
	s.file, err = os.CreateTemp("", "huffar-spool-")
	if err == nil {
		s.unlinked = os.Remove(s.file.Name()) == nil // Windows can't while it is open
	}
	return err
}

// Keep is WriteAt for data that may never be needed. A nil Spool keeps nothing.
func (s *Spool) Keep(p []byte, offset int64) {
	if s != nil {
		_, _ = s.WriteAt(p, offset)
	}
}

func (s *Spool) ReadAt(p []byte, offset int64) (int, error) {
	s.mu.Lock()
	file, err := s.file, s.err
	s.mu.Unlock()
	switch {
	case err != nil:
		return 0, err
	case file == nil:
		return 0, io.EOF
	}
	return file.ReadAt(p, offset)
}

// Close removes the file.
func (s *Spool) Close() error {
	if s == nil || s.file == nil {
		return nil
	}
	err := s.file.Close()
	if !s.unlinked {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	return err
}
