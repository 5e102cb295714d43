//go:build !linux && !darwin

package mount

import (
	"errors"
	"runtime"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/store"
)

// Point is a directory to mount on. This system has none.
type Point struct{}

// NewPoint fails, since this system has no FUSE.
func NewPoint(string) (Point, error) {
	return Point{}, job.Classed(errors.ErrUnsupported, "mounting works only on Linux and macOS, not on %s", runtime.GOOS)
}

// Serve fails as NewPoint does.
func Serve(*job.Job, *store.Tree, Point, Options) error {
	_, err := NewPoint("")
	return err
}
