package change

import (
	"errors"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/internal/remedy"
)

// target is an archive that a job replaces.
type target struct {
	*medium.Input
	dest medium.Destination
}

// lock waits for its turn. The result must be closed. A missing archive is fs.ErrNotExist.
func lock(j *job.Job, dest medium.Destination, opts *Options) (*target, error) {
	locked, err := dest.Lock(j, medium.Options{Force: opts.Force || opts.DryRun})
	return &target{locked, dest}, err
}

// open reads the archive's index. The result's archive must be closed.
func (t *target) open(j *job.Job, opts *Options) (*input, error) {
	in, err := open(j, t.Input, opts.Keys)
	if err != nil {
		return nil, err
	}
	if in.archive.IsIncrement() {
		err = job.Classed(errors.ErrUnsupported, "it is an increment, and those are never changed; make the next one with %s, or flatten it with %s", remedy.PackBase, remedy.Convert)
	} else {
		err = in.readIndex()
	}
	if err != nil {
		in.archive.Close()
		return nil, err
	}
	return in, nil
}

// replace commits what fill writes, or leaves the archive as it was.
func (t *target) replace(j *job.Job, opts *Options, inputSize func() int64, fill func(medium.Output) (medium.Outcome, error)) error {
	return medium.Write(j, t.dest, medium.Options{IfUnchanged: t.Input, NoSync: opts.NoSync, InputSize: inputSize}, fill)
}
