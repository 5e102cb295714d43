//go:build !unix

package background

import (
	"context"
	"errors"
)

// IsSupported is false: this system has no sessions to leave.
const IsSupported = false

// Start fails.
func Start(context.Context) (exitCode int, err error) { return 0, errors.ErrUnsupported }

// Detach fails as Start does.
func Detach() error { return errors.ErrUnsupported }
