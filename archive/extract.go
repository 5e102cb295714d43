package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/place"
	"github.com/huffar/huffar/format"
)

// ExtractOptions are the options of [Extract].
type ExtractOptions struct {
	ReadOptions

	// An existing file is kept, and is a fault of class [io/fs.ErrExist], unless
	// one of these is set. Directories always merge.
	Force        bool // replace it
	SkipExisting bool // keep it without a fault, and keep a directory's mode and time too

	Owner   bool   // restore owners, and the setuid and setgid bits
	Xattrs  bool   // restore extended attributes
	Strip   int    // drop this many leading parts of each name, and entries with no more
	MaxSize *int64 // if set, end with [ErrLimit] rather than write more bytes, holes included
}

// Extract writes the selected entries under dir, which it makes if need be.
//
// Whatever the archive holds, nothing outside dir is touched, and nothing is
// written through a symbolic link. Data is written only after it has passed its
// CRC, and a file that can't be finished is removed. From a damaged archive,
// Extract delivers every entry whose checksums hold and reports the others.
func Extract(ctx context.Context, src *Source, dir string, opts *ExtractOptions) (stats Stats, err error) {
	o := orDefault(opts)
	switch {
	case o.Force && o.SkipExisting:
		return stats, invalid("Force and SkipExisting exclude each other")
	case o.Strip < 0 || o.MaxSize != nil && *o.MaxSize < 0:
		return stats, invalid("Strip and MaxSize can't be negative")
	}
	// File systems stop scaling long before this, and each thread holds handles.
	o.Threads = min(threadCount(o.Threads), 16, max(1, disk.SpareHandles()/4))
	err = read(ctx, src, o.ReadOptions, func(r *reading, s *selector) error {
		x := newExtractor(r, cmp.Or(dir, "."), o)
		defer x.dest.Close()
		err := x.run(s)
		x.discardUnfinished()
		if ctx.Err() == nil {
			x.finishDirs()
		}
		stats = Stats{Entries: x.entries.Load(), Size: x.size.Load(), Packed: max(src.size, x.packed)}
		return err
	})
	return stats, err
}

// extractor works in up to three rounds. A whole archive, or any on a pipe, is
// extracted as it is surveyed. What that leaves, or all of a selection, is
// fetched through the index. Hard links come last.
type extractor struct {
	*reading
	opts   ExtractOptions
	dest   *place.Destination
	owners ownerNames
	dirs   []madeDir
	large  []*largeFile
	packed int64

	mu          sync.Mutex
	undelivered map[string]bool // entries that were tried, and are not on disk

	entries, size atomic.Int64
	reserved      atomic.Int64 // of MaxSize
}

// task is one record to put on disk.
type task struct {
	record *format.Record
	file   *largeFile // nil if the record is the whole entry
}

func newExtractor(r *reading, dir string, opts ExtractOptions) *extractor {
	policy := place.Policy{Replace: opts.Force, KeepDirs: opts.SkipExisting, Track: opts.Force || opts.SkipExisting || opts.Strip > 0}
	return &extractor{reading: r, opts: opts, dest: place.New(dir, policy, r.crew.threads+1), undelivered: map[string]bool{}}
}

// coordinator is the worker number of the goroutine that hands out the jobs.
func (x *extractor) coordinator() int { return x.crew.threads }

func (x *extractor) run(s *selector) error {
	stream := newStreamRound(x, s)
	// On a pipe, whether a name is a glob is known only at the end.
	if x.spool != nil && !s.mayGlob() || s.isWhole() && s.exclude == nil {
		if err := stream.run(); err != nil {
			return err
		}
	}
	if err := x.needIndex(x.spoolAll); err != nil {
		return err
	}
	if s.isWhole() {
		if err := x.openDestination(); err != nil {
			return err
		}
	}

	var rest, links []entry
	var files []*format.Record
	err := x.visit(s, func(e entry) error {
		if x.target(e.name()) == "" {
			return nil
		}
		if e.kind() == format.File {
			files = append(files, e[0])
		}
		switch {
		case stream.took(e):
		case e.kind() == format.Hardlink:
			links = append(links, e)
		default:
			rest = append(rest, e)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if !stream.ran {
		x.report.progress(0, totalSize(rest)+totalSize(links))
	}
	if err := stream.extractStored(x.tasksFor(rest)); err != nil {
		return err
	}
	return stream.extractLinks(links, files)
}

// openDestination is put off until the source has proved to be an archive.
func (x *extractor) openDestination() error {
	err := x.dest.Open()
	if err != nil {
		x.stop(err)
	}
	return err
}

// target returns where an entry goes under the destination, or "" for nowhere.
func (x *extractor) target(name string) string {
	for i := 0; i < x.opts.Strip && name != ""; i++ {
		_, name, _ = strings.Cut(name, "/")
	}
	return name
}

func (x *extractor) checkName(r *format.Record) error {
	if runtime.GOOS == "windows" {
		return disk.CheckWindowsName(x.target(r.Name))
	}
	return nil
}

// begin starts on the entry that r opens, and reports whether there is more to
// do for it. It makes a directory at once, before anything goes into it.
func (x *extractor) begin(r *format.Record) (t task, ok bool) {
	if x.openDestination() != nil {
		return t, false
	}
	if err := x.checkName(r); err != nil {
		x.conclude(r, 0, err)
		return t, false
	}
	switch {
	case r.Kind == format.Dir:
		x.makeDir(r)
		return t, false
	case r.More:
		x.large = append(x.large, &largeFile{head: r, size: -1})
		return task{r, x.large[len(x.large)-1]}, true
	}
	return task{record: r}, true
}

func (x *extractor) tasksFor(entries []entry) []task {
	var tasks []task
	for _, e := range entries {
		if x.ctx.Err() != nil {
			break
		}
		if first, ok := x.begin(e[0]); ok {
			for _, r := range e {
				tasks = append(tasks, task{r, first.file})
			}
		}
	}
	return tasks
}

func (x *extractor) fetchTasks(tasks []task) error {
	records := make([]*format.Record, len(tasks))
	for i, t := range tasks {
		records[i] = t.record
	}
	return x.fetch(records, func(worker, i int, data []byte, err error) {
		if err == nil {
			x.do(worker, tasks[i], data)
		} else {
			x.abandon(worker, tasks[i], errorLost(tasks[i].record.Name, err))
		}
	})
}

// do carries out a task, and reports whether its data is now on disk.
func (x *extractor) do(worker int, t task, data []byte) (ok bool) {
	if x.ctx.Err() != nil {
		return false
	}
	defer x.report.progress(t.record.Size, 0)
	if t.file != nil {
		return x.writePiece(worker, t, data)
	}
	var err error
	if t.record.Kind == format.Symlink {
		err = x.writeSymlink(worker, t.record)
	} else {
		err = x.writeSmall(worker, t.record, data)
	}
	x.conclude(t.record, t.record.Size, err)
	return err == nil
}

// abandon gives up on a task's entry. What a pipe has put in a large file stays
// to the end if there is room, since copies may have no other source.
func (x *extractor) abandon(worker int, t task, cause error) {
	if t.file == nil || t.file.abandon(x, worker, x.spool != nil && !errors.Is(cause, syscall.ENOSPC)) {
		x.conclude(t.record, 0, cause)
	}
}

// errReported ends an entry whose fault is told elsewhere.
var errReported = errors.New("reported")

// conclude books the outcome of an entry.
func (x *extractor) conclude(r *format.Record, size int64, err error) {
	if err == nil {
		x.entries.Add(1)
		x.size.Add(size)
		x.report.entry(r.Name)
		return
	}
	x.mu.Lock()
	x.undelivered[r.Name] = true
	x.mu.Unlock()
	switch {
	case errors.Is(err, errReported), x.opts.SkipExisting && errors.Is(err, place.ErrExists):
	case isDamage(err):
		x.report.fail(err)
	default:
		x.report.fail(errorIn(r.Name, err))
	}
}

func (x *extractor) delivered(name string) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	return !x.undelivered[name]
}

// reserve counts a piece against MaxSize, and ends the job if it doesn't fit.
func (x *extractor) reserve(r *format.Record) error {
	for x.opts.MaxSize != nil {
		used := x.reserved.Load()
		if r.Size > *x.opts.MaxSize-used {
			x.stop(errorIn(r.Name, fmt.Errorf("%w: writing it would pass the maximum size of %d bytes", ErrLimit, *x.opts.MaxSize)))
			return errReported
		}
		if x.reserved.CompareAndSwap(used, used+r.Size) {
			break
		}
	}
	return nil
}
