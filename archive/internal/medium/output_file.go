package medium

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/internal/remedy"
)

// fileOutput is a regular file under a temporary name. It gets its own name only
// once it is whole, so an earlier file of that name survives any failure.
type fileOutput struct {
	job  *job.Job
	opts Options
	name string    // as the caller gave it
	path string    // name, or what it links to
	old  disk.Info // of path; the zero Info if that is free

	dir, temp string
	file      disk.File
	info      disk.Info // of file, as it was made
	size      int64
	flushed   int64 // the disk has been asked to write this much
}

func (f *fileOutput) isReplacing() bool { return f.old.ID != disk.ID{} }

func (f *fileOutput) create() (err error) {
	perm := fs.FileMode(0o666)
	if f.isReplacing() {
		perm = 0o600 // until copyAccess
	}
	f.dir, _ = filepath.Split(f.path)
	f.temp = f.dir + disk.TempName()
	f.file, err = disk.Cwd.Create(f.temp, perm)
	if err != nil {
		return err
	}
	f.info, err = f.file.Stat()
	if err != nil {
		f.Abort()
	} else if f.isReplacing() {
		f.copyAccess()
	}
	return err
}

func (f *fileOutput) Traits() OutputTraits {
	return OutputTraits{Atomic: true, File: f.info, Replaces: f.old, Base: f.path[len(f.dir):], Name: f.name, Path: f.path, TempPath: f.temp}
}

func (f *fileOutput) Write(p []byte) (int, error) {
	const writebackStep = 8 << 20
	n, err := f.file.WriteAt(p, f.size)
	f.size += int64(n)
	if !f.opts.NoSync && f.size-f.flushed >= writebackStep {
		f.file.StartWriteback(f.flushed, f.size-f.flushed)
		f.flushed = f.size
	}
	return n, job.ErrorIn(f.name, err)
}

func (f *fileOutput) Hole(n int64) bool {
	f.size += n
	return true
}

// Abort has no errors to report: the one that caused it matters more.
func (f *fileOutput) Abort() {
	_ = f.file.Close()
	_ = disk.Cwd.Remove(f.temp)
}

func (f *fileOutput) Commit(outcome Outcome) error {
	err := cmp.Or(job.ErrorIn(f.name, cmp.Or(f.sync(), f.file.Close())), f.job.Err())
	var partial string
	if err == nil {
		partial, err = f.rename(outcome)
		err = job.ErrorIn(f.name, err)
	}
	if err != nil {
		_ = disk.Cwd.Remove(f.temp) // the first error is the one to tell
		return err
	}
	if err := f.syncDir(); err != nil && !errors.Is(err, fs.ErrPermission) { // an unreadable directory can't be synced
		return job.ErrorIn(f.name, fmt.Errorf("it is written, but its name may not survive a crash: %w", err))
	}
	if partial != "" {
		return job.ErrorIn(f.name, fmt.Errorf("left as it was, because of the errors above; what could be written is in %s", partial))
	}
	return nil
}

// rename gives the file its name, or else the name that it returns.
func (f *fileOutput) rename(outcome Outcome) (partial string, err error) {
	if old := f.opts.IfUnchanged; old != nil {
		if !old.isCurrent() { // not every program takes the lock, and not every disk has one
			return "", ErrChanged
		}
		old.lock.EndReading()
	}
	switch {
	case !f.isReplacing():
	case outcome.Incomplete:
		return f.renameAsPartial()
	case outcome.KeepPrevious != "":
		return "", f.renameKeepingPrevious(outcome.KeepPrevious)
	case outcome.NoContent && f.isSmallerThanOld():
		return "", f.renameKeepingPrevious(NoContentReason)
	}
	return "", disk.Cwd.Rename(f.temp, f.path, f.opts.Force || f.opts.IfUnchanged != nil)
}

// sync names the step in its errors, since a bare "invalid argument" tells nothing.
func (f *fileOutput) sync() error {
	if f.opts.NoSync {
		return nil
	}
	switch err := f.file.Sync(); {
	case errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported):
		return remedy.Errorf("can't sync it, since this disk refuses fsync (%w); give %s to do without", err, remedy.NoSync)
	case err != nil:
		return remedy.Errorf("can't sync it to the disk: %w; if this disk can never sync, give %s", err, remedy.NoSync)
	}
	return nil
}

func (f *fileOutput) syncDir() error {
	if f.opts.NoSync {
		return nil
	}
	dir, err := disk.Cwd.OpenDir(f.dir+".", true)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
