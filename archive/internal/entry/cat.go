package entry

import (
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/job"
)

// NoContentError is the fault of giving Cat the name of a symbolic link, a FIFO or a device.
func NoContentError(h Header) error {
	what := DescribeType(TypeBits(h.Kind))
	if h.Target != "" {
		what += " to " + h.Target
	}
	return job.ErrorIn(h.Name, fmt.Errorf("is a %s, and has no content", what))
}

// Flush passes on what Cat's writer has buffered, before a wait for more input.
func Flush(w io.Writer) error {
	if buffered, ok := w.(interface{ Flush() error }); ok {
		return buffered.Flush()
	}
	return nil
}
