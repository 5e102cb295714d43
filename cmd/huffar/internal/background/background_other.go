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

// Child is never made here.
type Child struct{}

// NewChild returns nil.
func NewChild() *Child { return nil }

// Detach fails as Start does.
func (*Child) Detach(bool) error { return errors.ErrUnsupported }
