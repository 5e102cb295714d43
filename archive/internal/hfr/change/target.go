package change

import (
	"io"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/output"
	"github.com/huffar/huffar/archive/internal/source"
)

// target is the file of an archive that a job replaces.
type target struct{ *output.Locked }

// lock waits for its turn. The result must be closed. A missing file is fs.ErrNotExist.
func lock(j *job.Job, name string, opts *Options) (*target, error) {
	if !opts.Force && !opts.DryRun {
		if err := output.CheckWritable(name); err != nil {
			return nil, err
		}
	}
	locked, err := output.Lock(j, name)
	return &target{locked}, err
}

func (t *target) source() *source.Source { return source.New(t.File, t.Info.Size()) }

// open reads the archive's index. The result's archive must be closed.
func (t *target) open(j *job.Job, opts *Options) (*input, error) {
	src := t.source()
	in, err := open(j, src, opts.Keys)
	if err != nil {
		return nil, err
	}
	if err := in.readIndex(); err != nil {
		in.archive.Close()
		return nil, err
	}
	return in, nil
}

// begun returns when the writing of the archive began, as well as can be told.
func (t *target) begun() time.Time {
	if birth, ok := disk.BirthTime(t.File); ok && birth.Before(t.Info.ModTime()) {
		return birth
	}
	return t.Info.ModTime()
}

// replace gives the name what fill writes, or leaves it as it was.
func (t *target) replace(j *job.Job, opts *Options, fill func(io.Writer) error) error {
	return t.Replace(j, opts.NoSync, fill)
}
