package disk

import (
	"context"
	"errors"
	"syscall"
	"time"
)

// OpenWaiting is Open, but waits while another program holds a write lease on the file,
// as a file server does. Each attempt asks the holder to give the lease up, and the
// kernel takes it away after 45 seconds by default.
func (d Dir) OpenWaiting(ctx context.Context, name string, follow bool) (File, error) {
	const (
		pause   = 20 * time.Millisecond
		timeout = 2 * time.Minute
	)
	for waited := time.Duration(0); ; waited += pause {
		f, err := d.Open(name, follow)
		if !errors.Is(err, syscall.EAGAIN) || waited >= timeout {
			return f, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return File{}, context.Cause(ctx)
		}
	}
}
