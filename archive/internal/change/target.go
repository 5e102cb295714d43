package change

import (
	"errors"
	"io"
	"os"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/output"
	"github.com/huffar/huffar/archive/internal/source"
)

// target is the file of an archive that a job replaces. It is locked from before it
// is read until after it is replaced, so that runs take turns.
type target struct {
	*disk.Locked
	name string
	info os.FileInfo
}

// lock waits for its turn. The result must be closed. A missing file is fs.ErrNotExist.
func lock(j *job.Job, name string) (*target, error) {
	const patience = time.Second
	start, warned := time.Now(), false
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		t, err := tryLock(name)
		if !errors.Is(err, disk.ErrLocked) {
			return t, err
		}
		if !warned && time.Since(start) > patience {
			j.Warn(job.ErrorIn(name, errors.New("another program has locked it; waiting for that to end")))
			warned = true
		}
		select {
		case <-time.After(pause):
		case <-j.Context().Done():
			return nil, j.Err()
		}
	}
}

func tryLock(name string) (*target, error) {
	info, err := os.Stat(name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() { // and opening a FIFO might never return
		return nil, job.ErrorIn(name, errors.New("is not a regular file, so it can't be changed"))
	}
	locked, err := disk.OpenLocked(name)
	if err != nil {
		return nil, err
	}
	t := &target{Locked: locked, name: name}
	t.info, err = locked.File.Stat()
	if err == nil && !t.isCurrent() { // the lock's last holder has just replaced it
		err = disk.ErrLocked
	}
	if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

// isCurrent reports whether the name still leads to the file as it was opened.
func (t *target) isCurrent() bool {
	now, err := os.Stat(t.name)
	return err == nil && os.SameFile(now, t.info) && now.Size() == t.info.Size() && now.ModTime().Equal(t.info.ModTime())
}

func (t *target) source() *source.Source { return source.New(t.File, t.info.Size()) }

// open reads the archive's index. The result's archive must be closed.
func (t *target) open(j *job.Job, opts *Options) (*input, error) {
	src := t.source()
	opts.Unlock(src)
	in, err := open(j, src)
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
	if birth, ok := disk.BirthTime(t.File); ok && birth.Before(t.info.ModTime()) {
		return birth
	}
	return t.info.ModTime()
}

// replace gives the name what fill writes, or leaves it as it was.
func (t *target) replace(j *job.Job, opts *Options, fill func(io.Writer) error) error {
	confirm := func() error {
		if !t.isCurrent() { // not every writer takes the lock, and not every disk has one
			return job.ErrorIn(t.name, errors.New("another program has changed it meanwhile, so it is left as that made it"))
		}
		t.EndReading()
		return nil
	}
	return output.Replace(j.Context(), t.name, opts.NoSync, confirm, fill)
}
