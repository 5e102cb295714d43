// Package extract puts entries on disk. It is an entry.Sink, so every format gets
// the same care: nothing outside the destination is touched, nothing is written
// through a symbolic link, and a file that can't be finished is removed.
//
// A file of one piece goes straight to its name, and a larger one piece by piece
// under a temporary name. The directories' modes and times come last.
package extract

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/place"
	"github.com/huffar/huffar/format"
)

// Options are those of the same names in archive.ExtractOptions.
type Options struct {
	Force, SkipExisting                                                      bool
	Owner, Xattrs                                                            bool
	NumericOwner, NoSamePermissions, KeepDirectorySymlink, NoSparse, Devices bool
	Strip                                                                    int
	MaxSize                                                                  *int64
}

// Check returns an error if the options are invalid.
func (o Options) Check() error {
	switch {
	case o.Force && o.SkipExisting:
		return job.Invalid("Force and SkipExisting exclude each other")
	case o.Strip < 0 || o.MaxSize != nil && *o.MaxSize < 0:
		return job.Invalid("Strip and MaxSize can't be negative")
	}
	return nil
}

// Threads returns how many threads to extract on. File systems stop scaling
// long before the most, and each thread holds handles.
func Threads(asked int) int { return min(job.Threads(asked), 16, max(1, disk.SpareHandles()/4)) }

// Run writes the selected entries of an archive under dir.
func Run(j *job.Job, a entry.Archive, s entry.Selector, dir string, opts Options) (job.Stats, error) {
	opts.Owner = opts.Owner || opts.NumericOwner
	policy := place.Policy{
		Replace: opts.Force, KeepDirs: opts.SkipExisting, KeepDirLinks: opts.KeepDirectorySymlink,
		Track: opts.Force || opts.SkipExisting || opts.Strip > 0,
	}
	x := &extractor{
		job: j, opts: opts, dest: place.New(cmp.Or(dir, "."), policy, j.Threads()+1),
		firstLarge: map[string]*largeFile{}, failed: map[string]bool{},
	}
	defer x.dest.Close()
	if opts.NoSamePermissions {
		x.umask = disk.Umask()
	}

	err := a.Deliver(s, x)
	for _, l := range x.large {
		l.discard(x.dispatcher())
	}
	if !j.Canceled() {
		x.finishDirs()
	}
	return job.Stats{Entries: x.entries.Load(), Size: x.size.Load(), Packed: a.Length()}, err
}

// extractor implements entry.Sink.
type extractor struct {
	job      *job.Job
	opts     Options
	dest     *place.Destination
	owners   disk.Owners
	umask    fs.FileMode // 0 unless it is to be applied
	readBack readBack

	// These belong to the dispatcher.
	keepAbandoned bool // set before any worker starts
	dirs          []pendingDir
	dirsRepeat    bool // a name may be among dirs twice
	large         []*largeFile

	mu         sync.Mutex
	firstLarge map[string]*largeFile // by name; only the first attempt is read back
	failed     map[string]bool       // entries that were tried, and are not on disk

	entries, size atomic.Int64 // of what is on disk
	reserved      atomic.Int64 // of MaxSize
}

// dispatcher is the worker number for the calls that name none.
func (x *extractor) dispatcher() int { return x.job.Threads() }

func (x *extractor) Open(readsBack bool) error {
	if x.dest.IsOpen() {
		return nil
	}
	x.keepAbandoned = readsBack
	err := x.dest.Open()
	if err != nil {
		x.job.Stop(err)
		return err
	}
	x.readBack.traits = x.dest.Traits()
	return nil
}

func (x *extractor) Wants(name string) bool { return x.path(name) != "" }

// path returns where an entry goes under the destination, or "" for nowhere.
func (x *extractor) path(name string) string {
	for i := 0; i < x.opts.Strip && name != ""; i++ {
		_, name, _ = strings.Cut(name, "/")
	}
	return name
}

func (x *extractor) checkName(name string) error {
	if runtime.GOOS == "windows" {
		return disk.CheckWindowsName(x.path(name))
	}
	return nil
}

func (x *extractor) Put(worker int, h entry.Header, p entry.Piece) bool {
	defer x.job.Advance(p.Size)
	err := x.checkName(h.Name)
	switch {
	case err != nil:
	case h.Kind == format.Symlink:
		err = x.writeSymlink(worker, &h)
	case h.Kind.IsSpecial():
		err = x.writeSpecial(worker, &h)
	default:
		err = x.writeSmall(worker, &h, p)
	}
	x.recordOutcome(h.Name, p.Size, err)
	return err == nil && isReadable(&h)
}

func isReadable(h *entry.Header) bool {
	const ownerReads = 0o400
	return h.Mode&ownerReads != 0
}

func (x *extractor) Fail(name string, cause error) { x.recordOutcome(name, 0, cause) }

func (x *extractor) Link(h entry.Header, origin string, size int64) bool {
	if !x.Delivered(origin) || x.checkName(h.Name) != nil {
		return false
	}
	err := x.dest.Link(x.path(h.Name), x.path(origin))
	if err != nil && !errors.Is(err, place.ErrExists) {
		return false
	}
	x.job.Advance(size)
	x.recordOutcome(h.Name, size, err)
	return true
}

// recordOutcome counts or reports an entry.
func (x *extractor) recordOutcome(name string, size int64, err error) {
	if err == nil {
		x.entries.Add(1)
		x.size.Add(size)
		x.job.Handled(name)
		return
	}
	x.mu.Lock()
	x.failed[name] = true
	x.mu.Unlock()
	switch {
	case errors.Is(err, entry.ErrReported), x.opts.SkipExisting && errors.Is(err, place.ErrExists):
	case job.IsDamage(err):
		x.job.Damage(err) // which names the entry
	default:
		x.job.Fail(job.ErrorIn(name, err))
	}
}

func (x *extractor) Delivered(name string) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	return !x.failed[name]
}

var errNotOnDisk = errors.New("the file that holds it was not extracted")

func (x *extractor) ReadBack(worker int, name string, p []byte, offset int64) error {
	x.mu.Lock()
	large := x.firstLarge[name]
	failed := x.failed[name]
	x.mu.Unlock()
	if large == nil && failed {
		return errNotOnDisk
	}
	dir, base, err := x.dest.Worker(worker).Parent(x.path(name), false)
	if err != nil {
		return err
	}
	var f disk.File
	if large != nil {
		f, err = large.open(dir, base, failed)
	} else {
		f, err = dir.Open(base, false)
	}
	if err != nil {
		return err
	}
	n, err := io.ReadFull(io.NewSectionReader(f, offset, int64(len(p))), p)
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		clear(p[n:]) // an unfinished file may end before a piece's last zeros
		err = nil
	}
	return cmp.Or(err, f.Close())
}

// reserve counts a piece against MaxSize, and ends the job if it doesn't fit.
func (x *extractor) reserve(name string, size int64) error {
	for x.opts.MaxSize != nil {
		used := x.reserved.Load()
		if size > *x.opts.MaxSize-used {
			x.job.Stop(job.ErrorIn(name, fmt.Errorf("%w: writing it would pass the maximum size of %d bytes", format.ErrLimit, *x.opts.MaxSize)))
			return entry.ErrReported
		}
		if x.reserved.CompareAndSwap(used, used+size) {
			break
		}
	}
	return nil
}
