//go:build (linux || darwin) && !(386 || arm || mips || mipsle)

package mount

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"path/filepath"
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
)

// Point is a directory to mount on.
type Point struct {
	path string // absolute, and through no link
}

// NewPoint checks what can be known before mounting on dir.
func NewPoint(dir string) (Point, error) {
	path, err := filepath.Abs(dir)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err == nil {
		err = checkPoint(path)
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	if errors.Is(err, unix.ENOTCONN) {
		err = fmt.Errorf("the program behind an earlier mount is gone; unmount that first (%w)", err)
	}
	if err != nil {
		return Point{}, &fs.PathError{Op: "mount", Path: dir, Err: err}
	}
	return Point{path}, nil
}

func checkPoint(path string) error {
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err != nil {
		return err
	}
	if stat.Mode&unix.S_IFMT != unix.S_IFDIR {
		return unix.ENOTDIR
	}
	return checkSystem(path)
}

// device returns the number of the file system that path leads to now.
func device(path string) (uint64, error) {
	var stat unix.Stat_t
	err := unix.Stat(path, &stat)
	return uint64(stat.Dev), err //nolint:unconvert // its type depends on the system
}

// Serve mounts the tree, and returns when it has been unmounted or the job ends.
// It tells the job of each entry that could not be read.
func Serve(j *job.Job, t *tree.Tree, at Point, opts Options) error {
	files := newFileSystem(j, t)
	defer files.close()
	server, err := fuse.NewServer(files, at.path, mountOptions(files, opts))
	if err != nil {
		return at.failure("mount", explainRefusal(err))
	}
	unmounted := make(chan struct{})
	go func() {
		defer close(unmounted)
		server.Serve()
	}()
	if err := server.WaitMount(); err != nil {
		_ = server.Unmount() // there may be nothing to unmount
		return at.failure("mount", err)
	}
	ours, _ := device(at.path) // fails only if it has been unmounted already
	if opts.Ready != nil {
		opts.Ready()
	}

	select {
	case <-unmounted:
		return nil
	case <-j.Context().Done():
	}
	// After a lazy unmount by someone else, the path may lead to another's mount.
	if now, err := device(at.path); err == nil && now != ours {
		return j.Err()
	}
	if err := detach(at.path); err != nil {
		return errors.Join(j.Err(), at.failure("unmount", err))
	}
	return j.Err()
}

func (p Point) failure(op string, err error) error {
	return &fs.PathError{Op: op, Path: p.path, Err: err}
}

// forever is how long the kernel may keep an answer.
const forever = 365 * 24 * time.Hour

func mountOptions(files *fileSystem, o Options) *fuse.MountOptions {
	opts := &fuse.MountOptions{
		Name: "huffar",
		// The helpers that mount differ in how they take these in an option.
		FsName:  strings.NewReplacer(",", "_", `\`, "_").Replace(o.Name),
		Options: []string{"ro", "nosuid", "nodev"},

		MaxBackground:            64,
		EnableSymlinkCaching:     true,
		ExplicitDataCacheControl: true,
		DisableSplice:            true,

		// What go-fuse logs is routine: a request that it doesn't know, or whose sender has gone.
		Logger: log.New(io.Discard, "", 0),
		PanicHandler: func(cause any) fuse.Status {
			return files.fail(fmt.Errorf("internal error: %v", cause))
		},
	}
	if o.AllowOther {
		opts.AllowOther = true
		opts.EnableAcl = true // or a list's mask would count as the permissions of the file's group
		opts.Options = append(opts.Options, "default_permissions")
	}
	adaptOptions(opts)
	return opts
}
