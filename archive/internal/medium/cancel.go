package medium

import (
	"context"
	"io"
	"os"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
)

// grace is how long a call may take to return after its context has ended.
// After that it counts as stalled.
const grace = 200 * time.Millisecond

// CancelableReader returns r with a Read that gives up when ctx ends, even on a stalled
// pipe. A stalled call is abandoned and may still fill its buffer, so the
// caller must not reuse the buffer.
func CancelableReader(ctx context.Context, r io.Reader) io.Reader {
	if f, ok := r.(*os.File); ok {
		disk.WidenPipe(f)
	}
	return cancelableReader{ctx, r}
}

type cancelableReader struct {
	ctx context.Context
	r   io.Reader
}

func (r cancelableReader) Read(p []byte) (int, error) {
	return Call(r.ctx, func() (int, error) { return r.r.Read(p) })
}

// Call returns the results of call. If ctx ends first, it abandons a stalled call.
func Call[T any](ctx context.Context, call func() (T, error)) (T, error) {
	return await(ctx, call, func(<-chan struct{}) {})
}

// CancelableWriter returns w with a Write that fails once ctx has ended, and that never
// returns while w is still in use. It interrupts a stalled call where w has a
// way to, and otherwise waits.
//
// The exception is a file in blocking mode, such as a pipe on standard output.
// Such a write can't be interrupted, but files are safe for concurrent use, so a
// stalled call is abandoned.
func CancelableWriter(ctx context.Context, w io.Writer) io.Writer {
	if f, ok := w.(*os.File); ok {
		disk.WidenPipe(f)
	}
	return cancelableWriter{ctx, w}
}

type cancelableWriter struct {
	ctx context.Context
	w   io.Writer
}

func (w cancelableWriter) Write(p []byte) (int, error) {
	return await(w.ctx, func() (int, error) { return w.w.Write(p) }, w.interrupt)
}

func (w cancelableWriter) interrupt(returned <-chan struct{}) {
	switch out := w.w.(type) {
	case *io.PipeWriter:
		out.CloseWithError(context.Cause(w.ctx))
	case interface{ SetWriteDeadline(time.Time) error }:
		err := out.SetWriteDeadline(time.Now())
		if _, isFile := out.(*os.File); isFile && err != nil {
			return
		}
		defer out.SetWriteDeadline(time.Time{}) //nolint:errcheck // it fails only if the first call did
	}
	<-returned
}

// await runs call on a goroutine of its own. If ctx ends and call stalls, await calls
// stalled with a channel that closes when call returns, and then returns itself.
func await[T any](ctx context.Context, call func() (T, error), stalled func(returned <-chan struct{})) (T, error) {
	var none T
	if ctx.Done() == nil {
		return call()
	}
	if ctx.Err() != nil {
		return none, context.Cause(ctx)
	}
	var result T
	var err error
	returned := make(chan struct{})
	go func() {
		defer close(returned)
		result, err = call()
	}()
	select {
	case <-returned:
		return result, err
	case <-ctx.Done():
	}
	select {
	case <-returned:
	case <-time.After(grace):
		stalled(returned)
	}
	return none, context.Cause(ctx)
}
