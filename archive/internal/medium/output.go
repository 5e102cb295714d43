package medium

import (
	"errors"
	"io"
	"os"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

// Destination is a place that an archive can be written to.
type Destination interface {
	// Create starts a new archive. Unless opts allow a replacement, it or the Commit
	// fails with fs.ErrExist if there is one already.
	Create(j *job.Job, opts Options) (Output, error)
	// Lock returns the archive that is there, for a job that replaces it under
	// Options.IfUnchanged. Where the medium has locks, jobs take turns until it is closed.
	// The error is fs.ErrNotExist if there is none, and ErrNotReplaceable for a stream.
	Lock(j *job.Job, opts Options) (*Input, error)
	// Holds reports whether in reads the archive that is there, or an earlier version of it.
	Holds(in *Input) bool
	// Memory returns the least that an Output needs for buffers, for job.Options.OutputMemory.
	Memory() int64
}

// Handle carries a Destination in an exported type, and hides its methods.
type Handle struct{ dest Destination }

// Wrap returns a Handle for dest, and Unwrap gives dest back.
func Wrap(dest Destination) *Handle { return &Handle{dest} }
func Unwrap(h *Handle) Destination  { return h.dest }

// Options say under which condition an Output is committed. By default, only if nothing is there.
type Options struct {
	Force       bool   // whatever is there is replaced; Lock accepts a read-only archive
	IfUnchanged *Input // if set, only this result of Lock is replaced
	NoSync      bool
	// InputSize, if set, returns the size of what goes into the archive, or 0 if that is
	// unknown. It may be slow, and is called only by a medium that has to plan ahead.
	InputSize func() int64
}

// Output is an archive that is being written. Exactly one of Commit and Abort must end it.
type Output interface {
	io.Writer
	// Hole stands for a Write of n zeros, provided that more is written after them.
	// It does nothing and returns false if the medium has no holes.
	Hole(n int64) bool
	// Commit puts the archive in its place. If it fails, what was there stays.
	Commit(Outcome) error
	Abort()
	Traits() OutputTraits
}

// OutputTraits describe an Output.
type OutputTraits struct {
	Atomic bool // nobody sees the bytes before Commit, so Abort takes them back

	// These let a walk of the disk recognise the archive. They are zero where there is no such file.
	File     disk.Info // that is written
	Replaces disk.Info
	Base     string // the last part of the name that File will get

	Name     string // as the caller gave it
	Path     string // Name, or what it links to
	TempPath string // where File is until the Commit
}

// Outcome tells Commit of reasons to keep an earlier archive.
type Outcome struct {
	Incomplete   bool   // the job had faults, so the earlier archive stays in its place
	KeepPrevious string // if set, why the earlier archive must not be lost
	NoContent    bool   // the new archive has none, so a larger earlier one must not be lost
}

// Write gives dest the archive that fill writes, or leaves it as it was.
func Write(j *job.Job, dest Destination, opts Options, fill func(Output) (Outcome, error)) error {
	out, err := dest.Create(j, opts)
	if err != nil {
		return err
	}
	outcome, err := fill(out)
	if err != nil {
		out.Abort()
		return err
	}
	return out.Commit(outcome)
}

// ErrNotReplaceable is the error of Lock for a destination that is written directly.
var ErrNotReplaceable = errors.New("is not a regular file, so it can't be changed")

// ErrChanged is the error of a Commit whose IfUnchanged does not hold.
var ErrChanged = errors.New("another program has changed it meanwhile, so it is left as that made it")

// NoContentReason describes Outcome.NoContent in messages.
const NoContentReason = "the new archive has no content"

// ToStream returns a Destination that writes to w.
func ToStream(w io.Writer) Destination { return streamDestination{w} }

type streamDestination struct{ w io.Writer }

func (streamDestination) Lock(*job.Job, Options) (*Input, error) { return nil, ErrNotReplaceable }
func (streamDestination) Memory() int64                          { return 0 }
func (streamDestination) Holds(*Input) bool                      { return false }

func (d streamDestination) Create(j *job.Job, _ Options) (Output, error) {
	return newStreamOutput(j, d.w, false), nil
}

// streamOutput is written directly, so it can neither take bytes back nor replace anything.
type streamOutput struct {
	io.Writer
	file  disk.Info
	close func() error
}

func newStreamOutput(j *job.Job, w io.Writer, owned bool) Output {
	out := &streamOutput{Writer: CancelableWriter(j.Context(), w), close: func() error { return nil }}
	if f, ok := w.(*os.File); ok {
		out.file, _ = disk.StatFile(f) // a file without a stat can't be met in a walk
		if owned {
			out.close = f.Close
		}
	}
	return out
}

func (*streamOutput) Hole(int64) bool        { return false }
func (o *streamOutput) Traits() OutputTraits { return OutputTraits{File: o.file} }
func (o *streamOutput) Abort()               { _ = o.close() }
func (o *streamOutput) Commit(Outcome) error { return o.close() }
