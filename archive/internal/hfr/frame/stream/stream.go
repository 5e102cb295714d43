// Package stream adapts an input that can be read only once, and in order.
package stream

import (
	"bufio"
	"fmt"
	"io"
	"sync"

	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/internal/scratch"
)

// Forward serves reads at rising offsets from a stream. A read that fits its
// buffer consumes nothing, so the next one may start at the same offset.
type Forward struct {
	in     *bufio.Reader
	offset int64 // of the next byte of in
}

// NewForward returns a Forward with a buffer of this size.
func NewForward(r io.Reader, size int) *Forward { return &Forward{in: bufio.NewReaderSize(r, size)} }

func (r *Forward) ReadAt(p []byte, offset int64) (n int, err error) {
	skipped, err := r.in.Discard(int(offset - r.offset))
	r.offset += int64(skipped)
	if err == nil && len(p) <= r.in.Size() {
		b, err := r.in.Peek(len(p))
		return copy(p, b), err
	}
	for got := 0; n < len(p) && err == nil; n += got {
		got, err = r.in.Read(p[n:])
	}
	r.offset += int64(n)
	return n, err
}

// maxRecorded bounds the scratch space that a piped archive takes only because it
// may turn out damaged. A longer one has to be saved to a file to be repaired.
const maxRecorded = 1 << 30

var errTooLongToRecord = fmt.Errorf("on a pipe, that works only up to %d GiB; save it to a file", maxRecorded>>30)

// Recorder passes a stream on and keeps a copy, since a repair needs the bytes that
// have gone by too. One goroutine reads, and any may drain.
type Recorder struct {
	mu       sync.Mutex
	stream   io.Reader
	copy     scratch.File
	recorded int64 // bytes in copy
	passed   int64 // of those, the ones that Read has returned
	failure  error // why the copy has ended before the stream
}

// NewRecorder returns a Recorder of r, which must be closed.
func NewRecorder(r io.Reader) *Recorder { return &Recorder{stream: r} }

func (r *Recorder) Read(p []byte) (n int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.passed < r.recorded {
		n, err = r.copy.ReadAt(p[:min(int64(len(p)), r.recorded-r.passed)], r.passed)
		r.passed += int64(n)
		return n, err
	}
	n, err = r.stream.Read(p)
	if r.failure == nil {
		r.failure = r.record(p[:n])
		r.passed = r.recorded
	}
	return n, err
}

func (r *Recorder) record(p []byte) error {
	_, err := r.copy.WriteAt(p, r.recorded)
	r.recorded += int64(len(p))
	if err == nil && r.recorded > maxRecorded {
		return errTooLongToRecord
	}
	return err
}

// Drain reads to the stream's end, and returns all its bytes. Read goes on where it was.
func (r *Recorder) Drain() (*medium.Input, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	room := make([]byte, 256<<10)
	for r.failure == nil {
		n, err := r.stream.Read(room)
		r.failure = r.record(room[:n])
		if err == io.EOF && r.failure == nil {
			return medium.NewInput(&r.copy, r.recorded), nil
		}
		if err != nil && err != io.EOF {
			return nil, err
		}
	}
	return nil, r.failure
}

// Close discards the copy. r may be nil.
func (r *Recorder) Close() error {
	if r == nil {
		return nil
	}
	return r.copy.Close()
}
