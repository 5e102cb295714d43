package archive

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/hfr/change"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/format"
)

// Classes of error, for [errors.Is]. Besides these, a file that is kept rather
// than replaced gives [fs.ErrExist], and a bad argument [fs.ErrInvalid].
var (
	ErrDamaged     = format.ErrDamaged     // a checksum or a rule of the format fails
	ErrTruncated   = format.ErrTruncated   // the archive ends early
	ErrNotArchive  = format.ErrNotArchive  // the input is something else
	ErrNewerFormat = format.ErrNewerFormat // the archive uses something unknown to this version
	ErrLimit       = format.ErrLimit       // a limit of the format, or MaxSize, is exceeded

	ErrNoMatch = job.ErrNoMatch // a name selects nothing
	ErrDiffers = job.ErrDiffers // see [VerifyOptions]

	ErrBase = snapshot.ErrBase // the base of an increment is missing, is another archive, or would be replaced; see [ChainOptions]

	ErrKey        = keys.ErrKey         // a key is missing or wrong; see [Source.Unlock]
	ErrRecipients = keys.ErrRecipients  // an encrypted archive is rewritten without the recipients that it needs
	ErrRepairable = frame.ErrRepairable // accompanies ErrDamaged or ErrTruncated if [Repair] will succeed
	ErrConflict   = change.ErrConflict  // two parts of a [Merge] have an entry of one name
)

// Error says which entry, or which place in an archive, an error is about.
type Error struct {
	Entry  string // an entry's name or a file's path; "" if there is none
	Offset int64  // in the archive; -1 if there is none
	Err    error
}

func (e *Error) Error() string { return (*job.Error)(e).Error() }

func (e *Error) Unwrap() error { return e.Err }

// publicError converts a job.Error to an Error, which the internal packages can't
// import. Every error passes through it on its way to the caller.
func publicError(err error) error {
	inner, ok := errors.AsType[*job.Error](err)
	switch {
	case !ok:
		return err
	case err == error(inner): //nolint:errorlint // the question is whether it is wrapped
		return (*Error)(inner)
	}
	return wrappedError{err, (*Error)(inner)}
}

// wrappedError lets errors.As find an Error where err wraps a job.Error.
type wrappedError struct {
	err   error
	inner *Error
}

func (e wrappedError) Error() string   { return e.err.Error() }
func (e wrappedError) Unwrap() []error { return []error{e.err, e.inner} }

// Faults is returned by a call that continued after things it could not do. Each
// was passed to [Hooks.Fail] as it happened. If the call then met an error that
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
		ErrDamaged, ErrTruncated, ErrNotArchive, ErrNewerFormat, ErrLimit, ErrNoMatch, ErrDiffers, ErrRepairable,
		fs.ErrExist, fs.ErrNotExist, fs.ErrPermission, fs.ErrInvalid,
	} {
		keep = keep || errors.Is(err, class) && !errors.Is(f, class)
	}
	if keep {
		f.kept = append(f.kept, err)
	}
}
