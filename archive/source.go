package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/huffar/huffar/archive/internal/disk"
)

// Source is an archive to be read, whole or damaged. One that can seek serves
// any number of calls, at the same time too. A stream serves one; it is read in
// one pass, and packed data that may be needed later is kept in an unlinked
// file in [os.TempDir].
type Source struct {
	at   io.ReaderAt // nil for a stream
	size int64

	stream     io.Reader
	used       bool                 // the stream has been given to a job
	sequential func() io.ReadCloser // if set, a cheaper way than at to read it all
	remote     bool                 // every read is slow
	file       disk.ID              // if it is a file
	close      func() error
}

// NewSource returns a Source that reads the size bytes of r.
func NewSource(r io.ReaderAt, size int64) *Source { return &Source{at: r, size: size} }

// NewStreamSource returns a Source that reads r once, from where it stands.
func NewStreamSource(r io.Reader) *Source {
	if f, ok := r.(*os.File); ok {
		// Standard input is often a redirected file, which needs no spool.
		if info, err := disk.StatFile(f); err == nil && info.Mode.IsRegular() && info.Size > 0 {
			if start, err := f.Seek(0, io.SeekCurrent); err == nil && start <= info.Size {
				return &Source{at: io.NewSectionReader(f, start, info.Size-start), size: info.Size - start, file: info.ID}
			}
		}
	}
	return &Source{stream: r}
}

// OpenSource opens a file or a FIFO.
func OpenSource(name string) (*Source, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err == nil && info.IsDir() {
		f.Close()
		return nil, &os.PathError{Op: "open", Path: name, Err: errors.New("is a directory")}
	}
	s := NewStreamSource(f)
	s.close = f.Close
	return s, nil
}

// Close releases what [OpenSource] or [OpenURL] opened.
func (s *Source) Close() error {
	if s.close == nil {
		return nil
	}
	return s.close()
}

// fromStart returns all the bytes in order.
func (s *Source) fromStart(ctx context.Context) io.ReadCloser {
	switch {
	case s.at == nil:
		return io.NopCloser(cancelableReader(ctx, s.stream))
	case s.sequential != nil:
		whole := s.sequential()
		return struct {
			io.Reader
			io.Closer
		}{cancelableReader(ctx, whole), whole}
	}
	return io.NopCloser(io.NewSectionReader(s.at, 0, s.size))
}

// forJob returns the Source as one job reads it, giving up when ctx ends.
func (s *Source) forJob(ctx context.Context) (*Source, error) {
	if s.used && s.at == nil {
		return nil, invalid("a stream can be read only once")
	}
	own := *s
	own.close = nil
	if s.at == nil {
		s.used = true
	} else if s.remote {
		own.at = readerAtFunc(func(p []byte, offset int64) (int, error) {
			return cancelable{ctx, func(p []byte) (int, error) { return s.at.ReadAt(p, offset) }}.do(p)
		})
	}
	return &own, nil
}

type readerAtFunc func([]byte, int64) (int, error)

func (f readerAtFunc) ReadAt(p []byte, offset int64) (int, error) { return f(p, offset) }

// seekable returns a Source of the same bytes that can seek. Closing it leaves s open.
func (s *Source) seekable(ctx context.Context) (*Source, error) {
	if s.at != nil {
		same := *s
		same.close = nil
		return &same, nil
	}
	kept := new(spool)
	size, err := io.CopyBuffer(io.NewOffsetWriter(kept, 0), s.fromStart(ctx), make([]byte, 1<<20))
	if err != nil {
		return nil, errors.Join(err, kept.close())
	}
	return &Source{at: kept, size: size, close: kept.close}, nil
}

// readAt fills as much of p as the archive has, and returns that.
func readAt(at io.ReaderAt, p []byte, offset int64) ([]byte, error) {
	n, err := at.ReadAt(p, offset)
	if n == len(p) || err == io.EOF {
		return p[:n], nil
	}
	return nil, errorAt(offset, cmp.Or(err, io.ErrNoProgress))
}
