// Package stream has the byte streams below the formats: a forward reader with
// its decompressors, and an ordered output with its parallel compressors.
package stream

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// BufferSize is how much a Reader reads ahead.
const BufferSize = 64 << 10

// A Reader reads an input forward, through any number of wrappers such as gzip.
// A failure of the input stops the job, so that no decoder can turn it into damage.
type Reader struct {
	// OnInput, if set, is told of the input as it is consumed. data is nil where it was skipped by seeking.
	OnInput func(data []byte, start, end int64)

	job      *job.Job
	in       *medium.Input
	body     io.ReadCloser // nil if closed
	consumed int64         // offset in the input of body's next byte
	end      int64         // where body ends; 0 for a stream

	buffered *bufio.Reader
	offset   int64 // of the next byte, in the innermost stream
	wrapped  bool
}

// NewReader returns a Reader that is closed. FromStart or Section opens it.
func NewReader(j *job.Job, in *medium.Input) *Reader {
	return &Reader{job: j, in: in, buffered: bufio.NewReaderSize(nil, BufferSize)}
}

// FromStart opens r on the whole input.
func (r *Reader) FromStart() *Reader {
	r.reset(r.in.FromStart(), 0, r.in.Size())
	return r
}

// Section makes the next byte that at start, with nothing read ahead beyond end.
// It continues the open section where it can.
func (r *Reader) Section(start, end int64) error {
	if r.body == nil || start < r.offset || end > r.end {
		r.Close()
		r.reset(r.in.Section(start, end), start, end)
	}
	return r.SkipTo(start)
}

func (r *Reader) reset(body io.ReadCloser, start, end int64) {
	r.body = body
	r.consumed = start
	r.offset = start
	r.end = end
	r.buffered.Reset(readFunc(r.readInput))
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

func (r *Reader) readInput(p []byte) (int, error) {
	n, err := r.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		r.job.Stop(err)
	}
	r.advance(p[:n], r.consumed+int64(n))
	return n, err
}

func (r *Reader) advance(data []byte, to int64) {
	if r.OnInput != nil {
		r.OnInput(data, r.consumed, to)
	}
	r.consumed = to
}

// Unwrap makes r read what unwrap makes of the rest of its bytes. Offsets count from 0 again.
func (r *Reader) Unwrap(unwrap func(outer *bufio.Reader) io.Reader) {
	r.buffered = bufio.NewReaderSize(unwrap(r.buffered), BufferSize)
	r.offset = 0
	r.wrapped = true
}

// Job returns the job that r reads for.
func (r *Reader) Job() *job.Job { return r.job }

// IsWrapped reports whether Unwrap was called, so that offsets are not those of the input.
func (r *Reader) IsWrapped() bool { return r.wrapped }

// Offset returns the position of the next byte.
func (r *Reader) Offset() int64 { return r.offset }

// Consumed returns how far the input has been read.
func (r *Reader) Consumed() int64 { return r.consumed }

// ErrorAt ties err to an offset, if that is one in the input.
func (r *Reader) ErrorAt(offset int64, err error) error {
	if r.wrapped {
		return err
	}
	return job.ErrorAt(offset, err)
}

// Peek returns the next n bytes without consuming them. n is at most BufferSize.
func (r *Reader) Peek(n int) ([]byte, error) { return r.buffered.Peek(n) }

func (r *Reader) Read(p []byte) (int, error) {
	if err := r.job.Err(); err != nil {
		return 0, err
	}
	n, err := r.buffered.Read(p)
	r.offset += int64(n)
	return n, err
}

// SkipTo goes forward to an offset, by seeking where that is cheaper than reading.
func (r *Reader) SkipTo(offset int64) error {
	worthSeeking := max(2*BufferSize, 8*r.in.Traits().Gap) // a seek also drops what is on its way
	if !r.wrapped && !r.in.IsStream() && offset-r.offset >= worthSeeking {
		reached := min(offset, r.end)
		r.advance(nil, reached)
		r.Close()
		r.reset(r.in.Section(reached, r.end), reached, r.end)
	}
	for r.offset < offset {
		if err := r.job.Err(); err != nil {
			return err
		}
		n, err := r.buffered.Discard(int(min(offset-r.offset, 1<<20)))
		r.offset += int64(n)
		if err != nil {
			return err
		}
	}
	return nil
}

// SkipZeros reads to the end, which makes the wrappers check their checksums. It
// reports whether there was nothing but zeros.
func (r *Reader) SkipZeros() (onlyZeros bool, err error) {
	onlyZeros = true
	for buf := make([]byte, 4096); ; {
		n, err := ReadUpTo(r, buf)
		onlyZeros = onlyZeros && entry.IsZero(buf[:n])
		if n < len(buf) || err != nil {
			return onlyZeros, Classify(r.job, err)
		}
	}
}

// Close ends any request that is open.
func (r *Reader) Close() {
	if r.body != nil {
		r.body.Close()
		r.body = nil
	}
}

// ReadUpTo fills p, unless r ends first. Unlike io.ReadFull, it keeps that apart
// from an io.ErrUnexpectedEOF of r's own.
func ReadUpTo(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var got int
		got, err = r.Read(p[n:])
		n += got
	}
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, err
}

// ErrEndsEarly is the error for an archive that is cut off.
var ErrEndsEarly = fmt.Errorf("%w: the data ends early", format.ErrTruncated)

// Classify gives an error class to the failure of a parser or a decoder.
func Classify(j *job.Job, err error) error {
	switch {
	case err == nil:
		return nil
	case j.Err() != nil:
		return j.Err()
	case job.IsDamage(err), errors.Is(err, format.ErrLimit), errors.Is(err, format.ErrNotArchive), errors.Is(err, keys.ErrKey), errors.Is(err, errors.ErrUnsupported):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return ErrEndsEarly
	}
	return fmt.Errorf("%w: %w", format.ErrDamaged, err)
}
