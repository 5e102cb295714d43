// Package output writes the file that a job makes. The file gets its name only
// once it is whole, so an earlier one of that name survives any failure.
package output

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"syscall"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

// Options has the fields of archive.FileOptions.
type Options struct {
	Force  bool
	NoSync bool
}

// File is a regular file under its temporary name. Its exported fields are only read.
type File struct {
	Name     string    // as the caller gave it
	Base     string    // the last part of the name that it will get
	Info     disk.Info // as it was made
	Replaces disk.Info // the zero Info if the name is free

	job            *job.Job
	file           disk.File
	temp           string
	locked         *Locked // nil unless the old file is rewritten in place
	sync           bool
	incomplete     bool   // it must not replace an earlier file
	previousReason string // if set, why the old file is kept beside the new one
	size           int64
	flushed        int64 // the disk has been asked to write this much
}

func (f *File) Write(p []byte) (int, error) {
	const writebackStep = 8 << 20
	n, err := f.file.WriteAt(p, f.size)
	f.size += int64(n)
	if f.sync && f.size-f.flushed >= writebackStep {
		f.file.StartWriteback(f.flushed, f.size-f.flushed)
		f.flushed = f.size
	}
	return n, job.ErrorIn(f.Name, err)
}

// LeaveHole stands for a Write of n zeros, provided that more is written after them.
func (f *File) LeaveHole(n int64) { f.size += n }

// isReplacing reports whether the file will take the place of an earlier one.
func (f *File) isReplacing() bool { return f.Replaces.ID != disk.ID{} }

// Write gives name the content that fill writes, or leaves it as it was. fill
// gets a *File, unless name is a device, a FIFO or an open descriptor.
func Write(j *job.Job, name string, opts Options, fill func(io.Writer) error) error {
	return write(&File{Name: name, job: j, sync: !opts.NoSync}, opts.Force, fill)
}

func write(out *File, force bool, fill func(io.Writer) error) error {
	ctx, name := out.job.Context(), out.Name
	var path string // name, or what it links to
	old, err := disk.Cwd.Stat(name, true)
	if err == nil && out.locked == nil && (old.Mode.IsRegular() || old.Mode&fs.ModeSocket != 0) {
		if f := openDescriptor(name); f != nil {
			err := fill(f)
			return cmp.Or(err, f.Close())
		}
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		path, err = freePath(name, force)
		if err != nil {
			return job.ErrorIn(name, err)
		}
	case err != nil:
		return job.ErrorIn(name, err)
	case old.Mode.IsDir():
		return job.ErrorIn(name, errors.New("is a directory"))
	case !old.Mode.IsRegular():
		return writeSpecial(ctx, name, fill)
	case !force:
		return job.ErrorIn(name, fs.ErrExist)
	default:
		// Keep a link, and replace what it leads to.
		path, err = filepath.EvalSymlinks(name)
		if err != nil {
			return err
		}
		if err := disk.CheckReplaceable(filepath.Dir(path), path); err != nil {
			return job.ErrorIn(name, err)
		}
		out.Replaces = old
	}

	var parent string
	parent, out.Base = filepath.Split(path)
	temp := parent + disk.TempName()
	if err := out.create(temp); err != nil {
		return job.ErrorIn(name, err)
	}
	err = out.fillAndClose(fill)
	err = cmp.Or(err, context.Cause(ctx))
	if err == nil && out.locked != nil {
		err = out.locked.release()
	}
	var kept string
	switch {
	case err != nil:
	case out.incomplete && out.isReplacing():
		kept, err = renameBeside(temp, path)
		err = job.ErrorIn(name, err)
	case out.previousReason != "":
		err = job.ErrorIn(name, out.renameKeepingPrevious(path))
	default:
		err = job.ErrorIn(name, disk.Cwd.Rename(temp, path, force))
	}
	if err != nil {
		_ = disk.Cwd.Remove(temp) // the first error is the one to tell
		return err
	}
	if out.sync {
		if err := syncDir(parent + "."); err != nil {
			return job.ErrorIn(name, fmt.Errorf("it is written, but its name may not survive a crash: %w", err))
		}
	}
	if kept != "" {
		return job.ErrorIn(name, fmt.Errorf("left as it was, because of the errors above; what could be written is in %s", kept))
	}
	return nil
}

// KeepIfFailed is for a job that goes on past faults. If it has had any, the file
// that w would replace stays, and the new one is kept beside it.
func KeepIfFailed(w io.Writer) {
	if f, ok := w.(*File); ok {
		f.incomplete = f.job.Failed()
	}
}

// WriteUnlessFailed is Write with KeepIfFailed.
func WriteUnlessFailed(j *job.Job, name string, opts Options, fill func(io.Writer) error) error {
	return Write(j, name, opts, func(w io.Writer) error {
		defer KeepIfFailed(w)
		return fill(w)
	})
}

func (f *File) create(temp string) (err error) {
	f.temp = temp
	perm := fs.FileMode(0o666)
	if f.isReplacing() {
		perm = 0o600 // until copyAccess
	}
	f.file, err = disk.Cwd.Create(temp, perm)
	return err
}

func (f *File) fillAndClose(fill func(io.Writer) error) error {
	info, err := f.file.Stat()
	f.Info, err = info, job.ErrorIn(f.Name, err)
	if err == nil && f.isReplacing() {
		f.copyAccess()
	}
	if err == nil {
		err = fill(f)
	}
	if err == nil && f.sync {
		err = f.file.Sync()
		if err != nil {
			err = job.ErrorIn(f.Name, syncError(err))
		}
	}
	closeErr := f.file.Close()
	return cmp.Or(err, job.ErrorIn(f.Name, closeErr))
}

// syncError names the step, of which a bare "invalid argument" tells nothing.
func syncError(err error) error {
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return fmt.Errorf("can't sync it, since this disk refuses fsync (%w); give --no-sync to do without", err)
	}
	return fmt.Errorf("can't sync it to the disk: %w; if this disk can never sync, give --no-sync", err)
}

func syncDir(path string) error {
	dir, err := disk.Cwd.OpenDir(path, true)
	if errors.Is(err, fs.ErrPermission) {
		return nil // one that can be written but not read can't be synced
	}
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
