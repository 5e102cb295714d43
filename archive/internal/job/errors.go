package job

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// The classes of error that package format does not define.
var (
	ErrNoMatch = errors.New("no such entry")
	ErrDiffers = errors.New("differs from the archive")
)

// Error has the fields of archive.Error, which it becomes on its way to the caller.
type Error struct {
	Entry  string
	Offset int64
	Err    error
}

func (e *Error) Error() string {
	var b strings.Builder
	if e.Entry != "" {
		b.WriteString(e.Entry + ": ")
	}
	if e.Offset >= 0 {
		fmt.Fprintf(&b, "at offset %d: ", e.Offset)
	}
	return b.String() + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// ErrorAt ties err to an offset in the archive. It returns nil for nil.
func ErrorAt(offset int64, err error) error {
	if err == nil {
		return nil
	}
	return &Error{Offset: offset, Err: err}
}

// ErrorIn ties err to an entry's name or a file's path. It returns nil for nil.
func ErrorIn(name string, err error) error {
	if err == nil {
		return nil
	}
	return &Error{Entry: name, Offset: -1, Err: err}
}

// Lost returns the fault for an entry that can't be read because of the damage in cause.
func Lost(name string, cause error) error {
	e := &Error{Entry: name, Offset: -1}
	if at, ok := errors.AsType[*Error](cause); ok {
		e.Offset = at.Offset
		cause = at.Err
	}
	e.Err = fmt.Errorf("lost: %w", cause)
	return e
}

// Broken returns the error for a broken rule of the container's spec.
func Broken(rule int, what string, args ...any) error {
	return fmt.Errorf("%w: %s (rule C%d)", format.ErrDamaged, fmt.Sprintf(what, args...), rule)
}

// IsDamage reports whether err affects only part of an archive, so that reading can continue.
func IsDamage(err error) bool {
	return errors.Is(err, format.ErrDamaged) || errors.Is(err, format.ErrTruncated)
}

// Classed returns an error that matches class under errors.Is, without the class's text
// in its message. The arguments are as for remedy.Errorf.
func Classed(class error, what string, args ...any) error {
	return classed{class, remedy.Errorf(what, args...)}
}

// Invalid returns the error for a caller's mistake.
func Invalid(what string, args ...any) error { return Classed(fs.ErrInvalid, what, args...) }

type classed struct{ class, message error }

func (e classed) Error() string   { return e.message.Error() }
func (e classed) Unwrap() []error { return []error{e.class, e.message} }
