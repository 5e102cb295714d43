package entry

import (
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/job"
)

// LinkHasNoContent is the fault of giving Cat the name of a symbolic link.
func LinkHasNoContent(link Header) error {
	return job.ErrorIn(link.Name, fmt.Errorf("is a symbolic link to %s, and has no content", link.Target))
}

// Flush passes on what Cat's writer has buffered, before a wait for more input.
func Flush(w io.Writer) error {
	if buffered, ok := w.(interface{ Flush() error }); ok {
		return buffered.Flush()
	}
	return nil
}
