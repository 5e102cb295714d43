//go:build (linux || darwin) && !(386 || arm || mips || mipsle)

package mount

import (
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// fileSystem answers the kernel's requests, many at a time.
type fileSystem struct {
	fuse.RawFileSystem // says ENOSYS to the rest, which the kernel then stops asking

	tree    *tree.Tree
	links   *linkCounts
	pusher  pusher
	owners  disk.Owners
	user    fuse.Owner // the owner of entries that store none
	started time.Time  // the modification time of implied directories

	opensFiles, opensDirs bool // set before the first request

	job       *job.Job
	reporting sync.Mutex  // held while the job is told something, and while closed is set
	closed    atomic.Bool // Serve has returned, though open files may still send requests
}

func newFileSystem(j *job.Job, t *tree.Tree) *fileSystem {
	return &fileSystem{
		RawFileSystem: fuse.NewDefaultRawFileSystem(),
		tree:          t,
		links:         &linkCounts{ctx: j.Context(), tree: t},
		user:          fuse.Owner{Uid: uint32(os.Getuid()), Gid: uint32(os.Getgid())},
		started:       time.Now(),
		job:           j,
	}
}

func (f *fileSystem) close() {
	f.reporting.Lock()
	defer f.reporting.Unlock()
	f.closed.Store(true)
}

// report calls fn with the job, unless that has ended.
func (f *fileSystem) report(fn func(*job.Job)) {
	f.reporting.Lock()
	defer f.reporting.Unlock()
	if !f.closed.Load() && f.job.Err() == nil {
		fn(f.job)
	}
}

// fail reports a fault, only once however often the kernel retries.
func (f *fileSystem) fail(err error) fuse.Status {
	f.report(func(j *job.Job) { j.Damage(err) })
	return fuse.EIO
}

// nodeOf returns a name's node, which is its inode number too.
func nodeOf(id tree.ID) uint64 { return uint64(id-tree.TopID) + fuse.FUSE_ROOT_ID }

// entry returns what a node stands for.
func (f *fileSystem) entry(node uint64) (index.Chain, fuse.Status) {
	if f.closed.Load() {
		return nil, fuse.Status(unix.ENOTCONN) // as if the process had ended
	}
	c, err := f.tree.ByID(tree.ID(node-fuse.FUSE_ROOT_ID) + tree.TopID)
	if err != nil {
		return nil, f.fail(err)
	}
	return c, fuse.OK
}

func (f *fileSystem) Init(server *fuse.Server) {
	f.opensFiles, f.opensDirs = needsOpen(server.KernelSettings())
	if acceptsPushes {
		f.pusher.server = server
	}
}

func (f *fileSystem) Open(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if !f.opensFiles {
		return fuse.ENOSYS
	}
	out.OpenFlags = fuse.FOPEN_KEEP_CACHE
	return fuse.OK
}

func (f *fileSystem) Flush(<-chan struct{}, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

func (f *fileSystem) Read(_ <-chan struct{}, in *fuse.ReadIn, room []byte) (fuse.ReadResult, fuse.Status) {
	f.pusher.reads.Add(1)
	defer f.pusher.reads.Add(-1)
	c, status := f.entry(in.NodeId)
	if !status.Ok() {
		return nil, status
	}
	offset := int64(min(in.Offset, uint64(c.Size())))
	room = room[:min(int64(len(room)), c.Size()-offset)]
	// The kernel would take a short read for the end of the file. After an error
	// it asks again page by page, and so gets all that is whole.
	if _, err := f.tree.ReadAt(c, room, offset); err != nil {
		if !job.IsDamage(err) {
			err = job.ErrorIn(c.Name(), err)
		}
		return nil, f.fail(err)
	}
	if offset == 0 {
		f.report(func(j *job.Job) { j.Handled(c.Name()) })
		f.pushAfter(c, in.Pid)
	}
	return fuse.ReadResultData(room), fuse.OK
}

// Lseek finds the next hole, or the next data.
func (f *fileSystem) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	c, status := f.entry(in.NodeId)
	switch {
	case !status.Ok():
		return status
	case in.Whence != unix.SEEK_DATA && in.Whence != unix.SEEK_HOLE:
		return fuse.EINVAL
	case in.Offset >= uint64(c.Size()):
		return fuse.Status(unix.ENXIO)
	}
	wantsHole := in.Whence == unix.SEEK_HOLE
	for _, r := range c.From(int64(in.Offset)) {
		if (r.Data == format.Hole) == wantsHole {
			out.Offset = max(in.Offset, uint64(r.Start))
			return fuse.OK
		}
	}
	if !wantsHole {
		return fuse.Status(unix.ENXIO)
	}
	out.Offset = uint64(c.Size()) // every file ends in a hole
	return fuse.OK
}

func (f *fileSystem) Readlink(_ <-chan struct{}, in *fuse.InHeader) ([]byte, fuse.Status) {
	c, status := f.entry(in.NodeId)
	if !status.Ok() {
		return nil, status
	}
	target := c[0].Extras().Target
	if len(target) >= unix.PathMax {
		f.fail(job.ErrorIn(c.Name(), errLongTarget))
		return nil, fuse.Status(unix.ENAMETOOLONG)
	}
	return []byte(target), fuse.OK
}

func (f *fileSystem) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	const blockSize = 4096
	totals := f.tree.Totals()
	*out = fuse.StatfsOut{
		Bsize: blockSize, Frsize: blockSize, NameLen: maxNameLength,
		Blocks: (uint64(totals.Size) + blockSize - 1) / blockSize, Files: uint64(totals.Entries),
	}
	return fuse.OK
}
