package archive_test

import (
	"context"
	"io"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
)

// writingJobs are the jobs that write to their caller's writer, each with more than a pipe holds.
func writingJobs(t *testing.T) map[string]func(context.Context, io.Writer) error {
	root, large := t.TempDir(), file("large", noise(1, 2<<20))
	plant(t, root, large)
	b := build(t, stored, large)
	return map[string]func(context.Context, io.Writer) error{
		"Pack": func(ctx context.Context, w io.Writer) error {
			_, err := archive.Pack(ctx, w, []string{root}, nil)
			return err
		},
		"Cat": func(ctx context.Context, w io.Writer) error { return archive.Cat(ctx, asFile(b), w, nil) },
		"Convert": func(ctx context.Context, w io.Writer) error {
			_, err := archive.Convert(ctx, asFile(b), w, &archive.ConvertOptions{To: archive.FormatTar})
			return err
		},
	}
}

// slowWriter cancels the job, and then takes its time over the call.
type slowWriter struct {
	cancel func()
	busy   atomic.Bool
}

func (w *slowWriter) Write(p []byte) (int, error) {
	w.busy.Store(true)
	defer w.busy.Store(false)
	w.cancel()
	time.Sleep(400 * time.Millisecond)
	return len(p), nil
}

func TestACancelledJobIsDoneWithItsWriter(t *testing.T) {
	t.Parallel()
	for name, run := range writingJobs(t) {
		ctx, cancel := context.WithCancel(t.Context())
		w := &slowWriter{cancel: cancel}
		wantError(t, run(ctx, w), context.Canceled)
		if w.busy.Load() {
			t.Errorf("%s has returned while it still writes", name)
		}
	}
}

func TestACancelledJobInterruptsAStalledPipe(t *testing.T) {
	t.Parallel()
	for _, run := range writingJobs(t) {
		memoryOut, memoryIn := io.Pipe()
		systemOut, systemIn, err := os.Pipe()
		must(t, err)
		for out, in := range map[io.ReadCloser]io.WriteCloser{memoryOut: memoryIn, systemOut: systemIn} {
			ctx, cancel := context.WithCancel(t.Context())
			go func() {
				_, _ = out.Read(make([]byte, 1))
				cancel()
			}()
			wantError(t, run(ctx, in), context.Canceled)
			out.Close()
			in.Close()
		}
	}
}
