// Package source gives a file, a pipe or a web address as bytes, and tells from
// the first of them what it is. It knows no format beyond that.
package source

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/remote"
)

// Source is bytes that can be read at any offset, or a stream. One that can
// seek serves any number of jobs, at the same time too. A stream serves one.
type Source struct {
	at         io.ReaderAt          // nil for a stream
	size       int64                // 0 for a stream
	sequential func() io.ReadCloser // if set, a cheaper way than at to read it all

	section func(start, end int64) io.ReadCloser // likewise, for a part

	stream io.Reader
	taken  bool // the stream has been given to a job

	mayMixVersions func() bool // nil unless it is remote
	urlPath        string

	remote bool         // every read is slow
	file   disk.ID      // the zero ID unless it is a file
	name   string       // that Open was given
	close  func() error // nil if it owns nothing
}

// New returns a Source that reads the size bytes of r.
func New(r io.ReaderAt, size int64) *Source { return &Source{at: r, size: size} }

// NewStream returns a Source that reads r once, from where it stands.
func NewStream(r io.Reader) *Source {
	stream := &Source{stream: r}
	f, ok := r.(*os.File)
	if !ok {
		return stream
	}
	// Standard input is often a redirected file, which needs no spool.
	info, err := disk.StatFile(f)
	if err != nil || !info.Mode.IsRegular() || info.Size == 0 {
		return stream
	}
	start, err := f.Seek(0, io.SeekCurrent)
	if err != nil || start > info.Size {
		return stream
	}
	return &Source{at: io.NewSectionReader(f, start, info.Size-start), size: info.Size - start, file: info.ID}
}

// Open opens a file or a FIFO.
func Open(name string) (*Source, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err == nil && info.IsDir() {
		f.Close()
		return nil, &os.PathError{Op: "open", Path: name, Err: errors.New("is a directory")}
	}
	s := NewStream(f)
	s.close = f.Close
	s.name = name
	return s, nil
}

// OpenURL opens a web address. The Source is a stream if the server ignores ranges.
func OpenURL(ctx context.Context, url string, client *http.Client) (*Source, error) {
	f, err := remote.Open(ctx, url, client)
	if err != nil {
		return nil, err
	}
	s := &Source{remote: true, close: f.Close, mayMixVersions: f.MayMixVersions}
	s.urlPath, _, _ = strings.Cut(url, "?")
	if f.Seekable() {
		s.at = f
		s.size = f.Size()
		s.sequential = f.Sequential
		s.section = f.Section
	} else {
		s.stream = f.Sequential()
	}
	if f.GzipLabel() {
		s, err = s.withoutContentCoding()
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return s, nil
}

// WarnIfUnchecked is for a reader whose format has no checksum, once it has read s.
func (s *Source) WarnIfUnchecked(j *job.Job) {
	if s.mayMixVersions != nil && s.mayMixVersions() {
		j.Warn(errors.New("the archive has no checksum and the server gives no strong ETag, so a change of the file between requests would go unnoticed"))
	}
}

// Close releases what s itself has opened.
func (s *Source) Close() error {
	if s.close == nil {
		return nil
	}
	return s.close()
}

// IsStream reports whether the bytes can be read only once, and only in order.
func (s *Source) IsStream() bool { return s.at == nil }

// IsRemote reports whether every read may cost a web request.
func (s *Source) IsRemote() bool { return s.remote }

// Size returns the number of bytes, or 0 for a stream.
func (s *Source) Size() int64 { return s.size }

// File identifies the file that s reads. It is the zero ID if there is none.
func (s *Source) File() disk.ID { return s.file }

// Name returns the name of the file or the path of the address, if it is known.
func (s *Source) Name() string { return cmp.Or(s.name, s.urlPath) }

// IsFile reports whether s reads the named file, or a version of it that has been
// replaced since s was opened.
func (s *Source) IsFile(name string) bool {
	info, err := disk.Cwd.Stat(name, true)
	if err != nil || s.file == (disk.ID{}) {
		return false
	}
	current, _ := disk.Cwd.Stat(s.name, true) // the zero ID is no file's
	return info.ID == s.file || info.ID == current.ID
}

// ReadAt is for a Source that is no stream.
func (s *Source) ReadAt(p []byte, offset int64) (int, error) { return s.at.ReadAt(p, offset) }

// Section reads the bytes from start to end of a Source that is no stream, with
// one request at most. Until it is read or closed, other reads may have to wait.
func (s *Source) Section(start, end int64) io.ReadCloser {
	if s.section != nil {
		return s.section(start, end)
	}
	return io.NopCloser(io.NewSectionReader(s.at, start, end-start))
}

// ForJob returns the Source as one job reads it: its slow reads give up when ctx
// ends, and closing it leaves s open.
func (s *Source) ForJob(ctx context.Context) (*Source, error) {
	if s.taken {
		return nil, job.Invalid("a stream can be read only once")
	}
	own := *s
	own.close = nil
	switch {
	case s.IsStream():
		s.taken = true
		own.stream = job.Reader(ctx, s.stream)
	case s.remote:
		own.at = cancelableAt{ctx, s.at}
		own.sequential = func() io.ReadCloser {
			whole := s.sequential()
			return readCloser{job.Reader(ctx, whole), whole}
		}
		own.section = func(start, end int64) io.ReadCloser {
			part := s.section(start, end)
			return readCloser{job.Reader(ctx, part), part}
		}
	}
	return &own, nil
}

type cancelableAt struct {
	ctx context.Context
	at  io.ReaderAt
}

func (c cancelableAt) ReadAt(p []byte, offset int64) (int, error) {
	return job.Call(c.ctx, func() (int, error) { return c.at.ReadAt(p, offset) })
}

type readCloser struct {
	io.Reader
	io.Closer
}

// Peek returns the first n bytes, or all if there are fewer. A stream still
// starts with them afterwards.
func (s *Source) Peek(n int) ([]byte, error) {
	if !s.IsStream() {
		return Fill(s, make([]byte, n), 0)
	}
	start, err := io.ReadAll(io.LimitReader(s.stream, int64(n)))
	s.stream = io.MultiReader(bytes.NewReader(start), s.stream)
	return start, err
}

// FromStart returns all the bytes in order.
func (s *Source) FromStart() io.ReadCloser {
	switch {
	case s.IsStream():
		return io.NopCloser(s.stream)
	case s.sequential != nil:
		return s.sequential()
	}
	return io.NopCloser(io.NewSectionReader(s.at, 0, s.size))
}

// Seekable returns a Source of the same bytes that can seek: for a stream, a
// copy in a spool. Closing it leaves s open.
func (s *Source) Seekable() (*Source, error) {
	if s.IsStream() {
		return s.Spooled()
	}
	same := *s
	same.close = nil
	return &same, nil
}

// Spooled returns a copy of all the bytes in a spool. Closing it leaves s open.
func (s *Source) Spooled() (*Source, error) {
	whole, spool := s.FromStart(), new(Spool)
	defer whole.Close()
	size, err := io.CopyBuffer(io.NewOffsetWriter(spool, 0), struct{ io.Reader }{whole}, make([]byte, 1<<20))
	if err != nil {
		return nil, errors.Join(err, spool.Close())
	}
	return &Source{at: spool, size: size, close: spool.Close}, nil
}

// Fill reads as much of p as r has from offset on, and returns that.
func Fill(r io.ReaderAt, p []byte, offset int64) ([]byte, error) {
	n, err := r.ReadAt(p, offset)
	if n == len(p) || err == io.EOF {
		return p[:n], nil
	}
	return nil, job.ErrorAt(offset, cmp.Or(err, io.ErrNoProgress))
}
