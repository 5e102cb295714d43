//go:build !linux || portabledisk

package disk

import (
	"errors"
	"io/fs"
	"os"
)

// StartWriteback is a hint that only Linux takes.
func (f File) StartWriteback(offset, length int64) {}

// WidenPipe is a hint that only Linux takes.
func WidenPipe(*os.File) {}

// withoutPath strips the path from an error of package os.
func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
