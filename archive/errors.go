package archive

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/huffar/huffar/format"
)

// Classes of error, for [errors.Is]. Besides these, a file that is kept rather
// than replaced gives [fs.ErrExist], and a bad argument [fs.ErrInvalid].
var (
	ErrDamaged     = format.ErrDamaged     // a checksum or a rule of the format fails
	ErrTruncated   = format.ErrTruncated   // the archive ends early
	ErrNotArchive  = format.ErrNotArchive  // the input is something else
	ErrNewerFormat = format.ErrNewerFormat // the archive uses something unknown to this version
	ErrLimit       = format.ErrLimit       // a limit of the format, or MaxSize, is passed

	ErrNoMatch = errors.New("no such entry")            // a name selects nothing
	ErrDiffers = errors.New("differs from the archive") // see [VerifyOptions]
)

// Error says which entry, or which place in an archive, an error is about.
type Error struct {
	Entry  string // an entry's name or a file's path; "" if there is none
	Offset int64  // in the archive; -1 if there is none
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

func errorAt(offset int64, err error) error {
	if err == nil {
		return nil
	}
	return &Error{Offset: offset, Err: err}
}

func errorIn(entry string, err error) error {
	if err == nil {
		return nil
	}
	return &Error{Entry: entry, Offset: -1, Err: err}
}

// errorLost names an entry that the fault at some place has cost.
func errorLost(entry string, cause error) error {
	e := &Error{Entry: entry, Offset: -1}
	if at, ok := errors.AsType[*Error](cause); ok {
		e.Offset, cause = at.Offset, at.Err
	}
	e.Err = fmt.Errorf("lost: %w", cause)
	return e
}

func damaged(rule int, what string, args ...any) error {
	return fmt.Errorf("%w: %s (rule C%d)", ErrDamaged, fmt.Sprintf(what, args...), rule)
}

// isDamage tells faults that cost only part of an archive from those that end the reading.
func isDamage(err error) bool {
	return errors.Is(err, ErrDamaged) || errors.Is(err, ErrTruncated)
}

// classed is an error that is in a class without repeating the class's words.
type classed struct {
	class   error
	message string
}

func (e classed) Error() string { return e.message }
func (e classed) Unwrap() error { return e.class }

func invalid(what string, args ...any) error {
	return classed{fs.ErrInvalid, fmt.Sprintf(what, args...)}
}

// Faults is returned by a call that went on past things it could not do. Each
// was given to [Hooks.Fail] as it happened. If the call then met an error that
// ended it, the two are joined as by [errors.Join].
type Faults struct {
	Count int

	kept []error
}

func (f *Faults) Error() string {
	if f.Count == 1 {
		return f.kept[0].Error()
	}
	return fmt.Sprintf("%v (and %d more)", f.kept[0], f.Count-1)
}

// Unwrap returns the first faults, and at least one of each class that occurred.
func (f *Faults) Unwrap() []error { return f.kept }

func (f *Faults) add(err error) {
	const alwaysKept = 32
	f.Count++
	keep := len(f.kept) < alwaysKept
	for _, class := range []error{
		ErrDamaged, ErrTruncated, ErrNotArchive, ErrNewerFormat, ErrLimit, ErrNoMatch, ErrDiffers,
		fs.ErrExist, fs.ErrNotExist, fs.ErrPermission, fs.ErrInvalid,
	} {
		keep = keep || errors.Is(err, class) && !errors.Is(f, class)
	}
	if keep {
		f.kept = append(f.kept, err)
	}
}
