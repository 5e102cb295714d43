package archive

import (
	"cmp"
	"context"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/mount"
)

// MountOptions are the options of [Mount].
type MountOptions struct {
	// Fail is called once for each entry that could not be read, and Entry for each file
	// whose start is read. They must not use the mount, which waits for them.
	Hooks
	Threads int   // 0 means all cores
	Memory  int64 // the budget in bytes; see [DefaultMemory]

	// CacheSize is about the most bytes of decoded data to keep; 0 means 256 MiB.
	// It gets at most half of Memory. Two segments are kept even if they are larger.
	CacheSize int64
	// Name is the archive's name in the system's table of mounts, which every user can read.
	Name string
	// AllowOther lets other users enter the mount, and makes the kernel enforce the stored owners,
	// modes and access control lists. Unless the caller is root, Linux needs user_allow_other in /etc/fuse.conf.
	AllowOther bool
	// Ready is called once the directory shows the archive. It may be nil.
	Ready func()
}

const defaultMountCache = 256 << 20

// Mount shows an archive as the read-only directory dir, by default to the calling user alone.
// It returns when dir has been unmounted. If ctx ends first it unmounts dir, even
// while files are open there, and returns the context's cause. A read of src that is
// under way may then finish later.
//
// It reads only what is asked for, unless src is a stream or the index is damaged.
// Then it reads everything once. Data that fails its CRC gives EIO, and is a fault.
//
// Use the mount from other processes: one that maps or runs a file that it serves
// itself can deadlock. Linux needs /dev/fuse, and fusermount3 unless the caller is
// root; macOS needs macFUSE. Elsewhere, and in a 32-bit program, the
// error is [errors.ErrUnsupported].
func Mount(ctx context.Context, src *Source, dir string, opts *MountOptions) error {
	o := orDefault(opts)
	if o.CacheSize < 0 {
		return errNegativeCache
	}
	point, err := mount.NewPoint(dir)
	if err != nil {
		return err
	}
	return run(ctx, o.Hooks, job.Options{Threads: o.Threads, Memory: o.Memory}, func(j *job.Job) error {
		in, err := src.bytes.ForJob(j.Context())
		if err != nil {
			return err
		}
		a, err := snapshot.OpenArchive(j, in, src.snapshotOptions())
		if err != nil {
			return err
		}
		defer a.Close()
		var largest index.Needs
		err = a.Newest().ForRandomAccess(true)
		if err == nil && o.Memory > 0 { // only a budget that must hold is worth a pass over the index
			largest, err = index.Measure(a.Newest())
		}
		if err != nil {
			return err
		}
		treeOpts, err := mount.TreeOptions(j, cmp.Or(o.CacheSize, defaultMountCache), largest, src.bytes.Traits().Gap > 0)
		if err != nil {
			return err
		}
		return mount.Serve(j, a.Tree(treeOpts), point, mount.Options{Name: o.Name, Ready: o.Ready, AllowOther: o.AllowOther})
	})
}
