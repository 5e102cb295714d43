package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/huffar/huffar/archive/internal/disk"
)

// FileOptions say how an output file is written. It gets its name only once it
// is whole, so an earlier file of that name survives any failure.
type FileOptions struct {
	Force  bool // replace an existing file
	NoSync bool // don't wait for the file to reach the disk
}

// outputFile is an output under its temporary name.
type outputFile struct {
	file     disk.File
	name     string    // as the caller gave it
	base     string    // the last part of the name it will get
	replaces disk.Info // the zero Info if the name is free
	sync     bool
	size     int64
	flushed  int64
}

func (f *outputFile) Write(p []byte) (int, error) {
	const writebackStep = 8 << 20
	n, err := f.file.WriteAt(p, f.size)
	if f.size += int64(n); f.sync && f.size-f.flushed >= writebackStep {
		f.file.StartWriteback(f.flushed, f.size-f.flushed)
		f.flushed = f.size
	}
	return n, errorIn(f.name, err)
}

func (f *outputFile) replacing() bool { return f.replaces.ID != disk.ID{} }

// writeFile gives name the content that fill writes, or leaves it as it was.
func writeFile(ctx context.Context, name string, opts FileOptions, fill func(io.Writer) error) error {
	out, path := &outputFile{name: name, sync: !opts.NoSync}, name
	switch old, err := disk.Cwd.Stat(name, true); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return errorIn(name, err)
	case old.Mode.IsDir():
		return errorIn(name, errors.New("is a directory"))
	case !old.Mode.IsRegular():
		return writeSpecial(ctx, name, fill)
	case !opts.Force:
		return errorIn(name, fs.ErrExist)
	default:
		// Keep a link such as /dev/stdout, and replace what it leads to.
		if path, err = filepath.EvalSymlinks(name); err != nil {
			return err
		}
		out.replaces = old
	}

	parent, base := filepath.Split(path)
	temp, perm := parent+disk.TempName(), fs.FileMode(0o666)
	if out.base = base; out.replacing() {
		perm = out.replaces.Mode.Perm() // a private archive stays private
	}
	var err error
	if out.file, err = disk.Cwd.Create(temp, perm); err != nil {
		return errorIn(name, err)
	}
	if out.replacing() {
		_ = out.file.Chmod(perm) // undoes the umask, where the disk has modes
	}

	if err = fill(out); err == nil && out.sync {
		err = errorIn(name, out.file.Sync())
	}
	if err = cmp.Or(err, errorIn(name, out.file.Close()), context.Cause(ctx)); err == nil {
		err = errorIn(name, disk.Cwd.Rename(temp, path, opts.Force))
	}
	if err != nil {
		_ = disk.Cwd.Remove(temp) // the first error is the one to tell
		return err
	}
	if out.sync {
		if err := syncDir(parent + "."); err != nil {
			return errorIn(name, fmt.Errorf("it is written, but its name may not survive a crash: %w", err))
		}
	}
	return nil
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

// writeSpecial writes to a device or a FIFO, which must not be replaced.
func writeSpecial(ctx context.Context, name string, fill func(io.Writer) error) error {
	f, err := openCancelable(ctx, name, os.O_WRONLY)
	if err != nil {
		return err
	}
	return cmp.Or(fill(cancelableWriter(ctx, f)), f.Close())
}

// openCancelable is for a FIFO, which does not open until its other end does.
func openCancelable(ctx context.Context, name string, flag int) (*os.File, error) {
	var f *os.File // if the call is abandoned, the collector closes it
	_, err := cancelable{ctx, func([]byte) (_ int, err error) {
		f, err = os.OpenFile(name, flag, 0)
		return 0, err
	}}.do(nil)
	if err != nil {
		return nil, err
	}
	return f, nil
}
