//go:build !(linux || darwin) || 386 || arm || mips || mipsle

package mount

import (
	"errors"
	"runtime"

	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
)

// Point is a directory to mount on. This system has none.
type Point struct{}

// NewPoint fails, since this system has no FUSE, or go-fuse does not compile for its processor.
func NewPoint(string) (Point, error) {
	return Point{}, job.Classed(errors.ErrUnsupported, "mounting works only on 64-bit Linux and macOS, not on %s/%s", runtime.GOOS, runtime.GOARCH)
}

// Serve fails as NewPoint does.
func Serve(*job.Job, *tree.Tree, Point, Options) error {
	_, err := NewPoint("")
	return err
}
