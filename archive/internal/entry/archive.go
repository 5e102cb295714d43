package entry

import (
	"io"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Archive is an archive of any format, opened for one job. A job calls one of
// the methods that read, and then Close.
//
// The methods go on past damage. They report each damaged place, each
// lost entry and each name that selects nothing, and count its progress. An
// error that they return, such as one from fn, has ended the reading.
type Archive interface {
	// List calls fn for each selected entry, in the order of their names. fn must
	// not keep the pointer.
	List(s Selector, fn func(*Entry) error) error

	// Each calls fn for each selected entry in stored order, and on a stream as
	// the entries arrive. The content is valid until fn returns. If it is lost
	// partway, reading it fails, and fn must report that.
	Each(s Selector, fn func(e *Entry, content io.Reader) error) error

	// Cat writes the content of the selected files, in the order in which the names were given.
	Cat(s Selector, w io.Writer) error

	// Deliver gives the selected entries to a sink, in whatever order is fastest.
	Deliver(s Selector, sink Sink) error

	// Verify checks all that the format allows, and sums up what is whole. If fn
	// is not nil, it gets every entry as in Each, and the lost ones with their
	// Fault and no content.
	Verify(fn func(e *Entry, content io.Reader) error) (job.Stats, error)

	// Length returns the archive's length; of a stream, as far as it has been read.
	Length() int64

	Close() error
}

// Sink takes entries in parallel. It reports the outcome of each to the job, except
// where the cause is ErrReported.
//
// Calls that name a worker may run at the same time as any but Link, so long as
// no two have the same worker. Workers are numbered from 0 to the job's threads;
// the last is the goroutine that makes all the other calls.
type Sink interface {
	// Open comes before the first entry, once the input has proved to be an
	// archive, and may be called again. If it fails, the job has been stopped.
	// With readsBack, what was written of an abandoned file stays until the end.
	Open(readsBack bool) error

	// Wants reports whether the sink will extract name.
	Wants(name string) bool

	// Dir takes a directory. What is below it may come before or after.
	Dir(h Header)

	// Put takes any other entry whose content is at most one piece, and reports
	// whether ReadBack can be expected to find that.
	Put(worker int, h Header, p Piece) bool

	// Fail is called instead of Put if the piece is lost.
	Fail(name string, cause error)

	// Create starts a file of several pieces.
	Create(h Header) File

	// Link makes a hard link to the entry named origin, which has been given to
	// the sink. It reports false if it can't; the link then needs Put or Create.
	Link(h Header, origin string, size int64) bool

	// FailLink is called instead of Put if a hard link's content can't be read. That is
	// no fault if the entry would have been skipped.
	FailLink(h Header, cause error)

	// Withdraw removes an entry that was given to the sink, since a tar may
	// have a later one of its name. As for Link, no worker may be in use.
	Withdraw(h Header, successor format.Kind)

	// Delivered reports whether an entry that was given to the sink has not failed.
	Delivered(name string) bool

	// ReadBack fills p from an entry that was given to the sink. The file may have
	// changed since, so the caller checks what it gets.
	ReadBack(worker int, name string, p []byte, offset int64) error
}

// File is a Sink's file of several pieces. They come in any order, and it is
// finished when none is missing.
type File interface {
	// Put reports whether ReadBack can be expected to find the piece.
	Put(worker int, p Piece) bool
	// Abandon gives up on the file. Only the first cause counts.
	Abandon(worker int, cause error)
	// Ended reports whether it is finished or abandoned.
	Ended() bool
}

// Writer writes an archive of any format. It is for one goroutine.
type Writer interface {
	// Add adds an entry, and reads a file's content to its end. Nil is no content.
	Add(e *Entry, content io.Reader) error
	// Err returns why the archive can't be finished, or nil. If Add has failed
	// and this is nil, the Writer is as it was before.
	Err() error
	// Close writes the rest of the archive.
	Close() error
	// Abort gives up, and returns once nothing more will be written.
	Abort(cause error)
	// Stats returns the totals so far. Packed lags until Close.
	Stats() job.Stats
}

// CopiesLinks reports whether w's format has no hard links, so that it wants the content of each.
func CopiesLinks(w Writer) bool {
	copier, ok := w.(interface{ CopiesLinks() bool })
	return ok && copier.CopiesLinks()
}
