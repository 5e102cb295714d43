package archive

import (
	"context"
	"io"
	"os"

	"github.com/huffar/huffar/archive/internal/disk"
)

// cancelable makes a reader's Read or a writer's Write give up when its context
// ends, even on a stalled pipe. The abandoned call goes on using its buffer, so
// the caller must not look at that again.
type cancelable struct {
	ctx  context.Context
	call func([]byte) (int, error)
}

func cancelableReader(ctx context.Context, r io.Reader) io.Reader {
	if f, ok := r.(*os.File); ok {
		disk.WidenPipe(f)
	}
	return cancelable{ctx, r.Read}
}

func cancelableWriter(ctx context.Context, w io.Writer) io.Writer {
	if f, ok := w.(*os.File); ok {
		disk.WidenPipe(f)
	}
	return cancelable{ctx, w.Write}
}

func (c cancelable) Read(p []byte) (int, error)  { return c.do(p) }
func (c cancelable) Write(p []byte) (int, error) { return c.do(p) }

func (c cancelable) do(p []byte) (int, error) {
	if c.ctx.Done() == nil {
		return c.call(p)
	}
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = c.call(p)
		done <- err
	}()
	select {
	case err := <-done:
		return n, err
	case <-c.ctx.Done():
		return 0, context.Cause(c.ctx)
	}
}
