package output

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

// Locked is an archive that a job rewrites in place. It is locked from before it is
// read until after it is replaced, so that runs take turns.
type Locked struct {
	*disk.Locked
	Info os.FileInfo // as it was locked
	Name string
}

// Lock waits for its turn. The result must be closed. A missing file is fs.ErrNotExist.
func Lock(j *job.Job, name string) (*Locked, error) {
	const warnAfter = time.Second
	start, warned := time.Now(), false
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		l, err := tryLock(name)
		if !errors.Is(err, disk.ErrLocked) {
			return l, err
		}
		if !warned && time.Since(start) > warnAfter {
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

func tryLock(name string) (*Locked, error) {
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
	l := &Locked{Locked: locked, Name: name}
	l.Info, err = locked.File.Stat()
	if err == nil && !l.isCurrent() { // the lock's last holder has just replaced it
		err = disk.ErrLocked
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// isCurrent reports whether the name still leads to the file as it was locked.
func (l *Locked) isCurrent() bool {
	now, err := os.Stat(l.Name)
	return err == nil && os.SameFile(now, l.Info) && now.Size() == l.Info.Size() && now.ModTime().Equal(l.Info.ModTime())
}

// Replace is Write for a new version of the locked file. It fails if that has changed:
// not every program takes the lock, and not every disk has one.
func (l *Locked) Replace(j *job.Job, noSync bool, fill func(io.Writer) error) error {
	return write(&File{Name: l.Name, job: j, sync: !noSync, locked: l}, true, fill)
}

// release lets the file be replaced, unless it has changed.
func (l *Locked) release() error {
	if !l.isCurrent() {
		return job.ErrorIn(l.Name, errors.New("another program has changed it meanwhile, so it is left as that made it"))
	}
	l.EndReading()
	return nil
}

// CheckWritable refuses a file that the user may not write. Renaming another file over
// it would succeed, but a read-only mode is how users protect an archive.
func CheckWritable(name string) error {
	if err := disk.CheckWritable(name); errors.Is(err, os.ErrPermission) {
		return job.ErrorIn(name, fmt.Errorf("%w: the archive is read-only, and is left as it is", os.ErrPermission))
	}
	return nil // opening or replacing it reports any other problem
}
