package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"math"

	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/hfr/treefs"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
)

// Reader gives random access to an archive. It reads the index a page at a time, and of the
// data only what an entry needs, so opening is instant. Beyond its cache of decoded data, it
// keeps up to 48 MiB of the index, enough for a million entries. It is safe for concurrent use.
//
// A Reader is an [fs.FS], an [fs.ReadDirFS], an [fs.StatFS], an [fs.ReadFileFS] and
// an [fs.ReadLinkFS]. Directories that have no entry of their own are there too.
// Symbolic links are followed within the archive, and one that leaves it leads
// nowhere. Names need not be UTF-8. Open files have Seek and ReadAt, and the Sys
// of an [fs.FileInfo] is its [*Entry].
//
// Reading files in the order of their names is quick: other threads decode ahead of
// such a reader. [Files] is quicker still, since it decodes each segment only once.
//
// A Reader needs the index to be whole, and gives only data that has passed its
// CRC. [Extract] and [Cat] save more from a damaged archive.
type Reader struct{ files *treefs.FS }

// ReaderOptions are the options of [Source.ReaderWith].
type ReaderOptions struct {
	// CacheSize is about the most bytes of decoded data to keep; 0 means 48 MiB.
	// Two segments are kept even if they are larger.
	CacheSize int64
}

const defaultReaderCache = 48 << 20

var errNegativeCache = job.Invalid("the size of the cache is negative")

// ReadCloser is a [Reader] that must be closed.
type ReadCloser struct {
	Reader
	close func() error
}

// Close releases the archive's file.
func (r *ReadCloser) Close() error { return r.close() }

// OpenReader opens the named archive.
func OpenReader(name string) (*ReadCloser, error) {
	src, err := OpenSource(name)
	if err != nil {
		return nil, err
	}
	r, err := src.Reader(context.Background())
	if err != nil {
		return nil, errors.Join(err, src.Close())
	}
	closeSpool := r.close
	r.close = func() error { return cmp.Or(closeSpool(), src.Close()) }
	return r, nil
}

// NewReader returns a Reader for the size bytes of r.
func NewReader(r io.ReaderAt, size int64) (*Reader, error) {
	opened, err := newReader(context.Background(), medium.NewInput(r, size), snapshot.Options{}, defaultReaderCache)
	if err != nil {
		return nil, err
	}
	return &opened.Reader, nil // it has nothing to close
}

// Reader returns a Reader for the source, which is usable until ctx ends. A stream
// is first copied to a temporary file. Closing the result leaves s open.
func (s *Source) Reader(ctx context.Context) (*ReadCloser, error) { return s.ReaderWith(ctx, nil) }

// ReaderWith is [Source.Reader] with options.
func (s *Source) ReaderWith(ctx context.Context, opts *ReaderOptions) (*ReadCloser, error) {
	cacheSize := cmp.Or(orDefault(opts).CacheSize, defaultReaderCache)
	if cacheSize < 0 {
		return nil, errNegativeCache
	}
	src, err := s.bytes.ForJob(ctx)
	if err == nil {
		src, err = src.Seekable()
	}
	if err != nil {
		return nil, publicError(err)
	}
	r, err := newReader(ctx, src, s.snapshotOptions(), int(min(cacheSize, math.MaxInt/2)))
	if err != nil {
		return nil, errors.Join(err, src.Close())
	}
	return r, nil
}

// newReader is for a source that can seek. Closing the result closes src.
func newReader(ctx context.Context, src *medium.Input, opts snapshot.Options, cacheSize int) (*ReadCloser, error) {
	j := job.New(ctx, job.Hooks{}, job.Options{Threads: 1})
	defer j.Close()
	opts.Strict = true
	opts.Context = ctx
	a, err := snapshot.OpenArchive(j, src, opts)
	if err != nil {
		return nil, publicError(err)
	}
	if err := a.Newest().ForRandomAccess(false); err != nil {
		return nil, publicError(cmp.Or(err, a.Close()))
	}
	files := a.Tree(tree.NewOptions(cacheSize, job.Threads(0), src.Traits().Gap > 0))
	return &ReadCloser{readerOf(files), func() error { return cmp.Or(a.Close(), src.Close()) }}, nil
}

// Entries yields the archive's entries in the order of [List]. It ends after an error.
func (r *Reader) Entries() iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		for c, err := range r.files.Tree.From("") {
			if err != nil {
				yield(nil, publicError(err))
				return
			}
			if !yield(publicEntry(new(c.Entry())), nil) {
				return
			}
		}
	}
}

var (
	_ fs.ReadDirFS  = (*Reader)(nil)
	_ fs.StatFS     = (*Reader)(nil)
	_ fs.ReadFileFS = (*Reader)(nil)
	_ fs.ReadLinkFS = (*Reader)(nil)
)
