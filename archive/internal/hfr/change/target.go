package change

import (
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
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
	if err := in.readIndex(); err != nil {
		in.archive.Close()
		return nil, err
	}
	return in, nil
}

// replace commits what fill writes, or leaves the archive as it was.
func (t *target) replace(j *job.Job, opts *Options, inputSize func() int64, fill func(medium.Output) (medium.Outcome, error)) error {
	return medium.Write(j, t.dest, medium.Options{IfUnchanged: t.Input, NoSync: opts.NoSync, InputSize: inputSize}, fill)
}
