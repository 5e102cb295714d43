package medium

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

// ToFile returns the Destination of that name. A device, a FIFO and an open
// descriptor are written directly. A symbolic link stays, and is written through.
func ToFile(name string) Destination { return fileDestination(name) }

type fileDestination string

func (fileDestination) Memory() int64 { return 0 }

func (d fileDestination) Holds(in *Input) bool {
	info, err := disk.Cwd.Stat(string(d), true)
	if err != nil || in.file == nil {
		return false
	}
	current, _ := disk.Cwd.Stat(in.path, true) // on an error, the zero ID matches nothing
	return info.ID == in.info.ID || info.ID == current.ID
}

func (d fileDestination) Create(j *job.Job, opts Options) (Output, error) {
	name := string(d)
	replace := opts.Force || opts.IfUnchanged != nil
	path, descriptor := resolve(name)
	old, err := disk.Cwd.Stat(name, true)
	switch {
	case descriptor != nil:
		return newStreamOutput(j, descriptor, true), nil
	case errors.Is(err, fs.ErrNotExist) && (path == name || replace):
		err = nil
	case errors.Is(err, fs.ErrNotExist): // a dangling link
		err = fs.ErrExist
	case err != nil:
	case old.Mode.IsDir():
		err = errIsDir
	case !old.Mode.IsRegular():
		// A FIFO does not open until its other end does. If the call is left behind, the collector closes the file.
		f, err := Call(j.Context(), func() (*os.File, error) { return os.OpenFile(name, os.O_WRONLY, 0) })
		if err != nil {
			return nil, err
		}
		return newStreamOutput(j, f, true), nil
	case !replace:
		err = fs.ErrExist
	default:
		dir, _ := filepath.Split(path)
		err = disk.CheckReplaceable(dir+".", path)
	}
	if err != nil {
		return nil, job.ErrorIn(name, err)
	}
	out := &fileOutput{job: j, opts: opts, name: name, path: path, old: old}
	return out, job.ErrorIn(name, out.create())
}

// resolve follows the symbolic links at the end of a name, also dangling ones. If they lead
// to a writable descriptor, as /dev/stdout does, it returns a copy of that too: whoever
// opened it has chosen what happens to its file.
func resolve(name string) (path string, descriptor *os.File) {
	const maxLinks = 40 // as in Linux, where a stat of a longer chain fails
	path = name
	for range maxLinks {
		dir, base := filepath.Split(path) // not cleaned, since "link/.." is not "."
		if fd, err := strconv.Atoi(base); err == nil && listsDescriptors(dir+".") {
			if f := disk.DupWritable(fd, name); f != nil {
				return path, f
			}
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = dir + target
		}
		path = target
	}
	return path, nil
}

func listsDescriptors(dir string) bool {
	dir, err := filepath.EvalSymlinks(dir)
	return err == nil && (dir == "/dev/fd" || dir == "/proc/"+strconv.Itoa(os.Getpid())+"/fd")
}

func (d fileDestination) Lock(j *job.Job, opts Options) (*Input, error) {
	const warnAfter = time.Second
	name := string(d)
	if err := checkChangeable(name, opts.Force); err != nil {
		return nil, err
	}
	start := time.Now()
	warned := false
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		in, err := tryLock(name)
		if !errors.Is(err, disk.ErrLocked) {
			return in, err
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

func checkChangeable(name string, force bool) error {
	path, descriptor := resolve(name)
	if descriptor != nil {
		descriptor.Close()
	}
	switch info, err := os.Stat(name); {
	case errors.Is(err, fs.ErrNotExist) && path != name && !force:
		// It may lead to a disk that is not mounted, where a new archive would be a surprise.
		target, _ := os.Readlink(name)
		return job.ErrorIn(name, fmt.Errorf("is a link to %s, which does not exist", target))
	case err != nil:
		return err
	case descriptor != nil || !info.Mode().IsRegular(): // and opening a FIFO might never return
		return job.ErrorIn(name, ErrNotReplaceable)
	case !force && errors.Is(disk.CheckWritable(name), fs.ErrPermission):
		// The rename would succeed, but a read-only mode is how users protect an archive.
		return job.ErrorIn(name, fmt.Errorf("%w: the archive is read-only, and is left as it is", fs.ErrPermission))
	}
	return nil
}

func tryLock(name string) (*Input, error) {
	locked, err := disk.OpenLocked(name)
	if err != nil {
		return nil, err
	}
	in := &Input{at: locked.File, file: locked.File, path: name, lock: locked, close: locked.Close}
	in.lockedAs, err = locked.File.Stat()
	if err == nil {
		in.info, err = disk.StatFile(locked.File)
		in.size = in.info.Size
	}
	if err == nil && !in.isCurrent() { // the lock's last holder has just replaced it
		err = disk.ErrLocked
	}
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

// isCurrent reports whether the path of a locked file still leads to it, unchanged.
func (in *Input) isCurrent() bool {
	now, err := os.Stat(in.path)
	return err == nil && os.SameFile(now, in.lockedAs) && now.Size() == in.size && now.ModTime().Equal(in.lockedAs.ModTime())
}
