package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"

	"github.com/huffar/huffar/format"
)

// Reader gives random access to an archive. It reads the index a page at a time
// and keeps a few decoded segments, so opening is instant and memory is bounded.
// It is safe for concurrent use.
//
// A Reader is an [fs.FS], an [fs.ReadDirFS], an [fs.StatFS], an [fs.ReadFileFS] and
// an [fs.ReadLinkFS]. Directories that have no entry of their own are there too.
// Symbolic links are followed within the archive, and one that leaves it leads
// nowhere. Names need not be UTF-8. Open files have Seek and ReadAt, and the Sys
// of an [fs.FileInfo] is its [*Entry].
//
// Reading the files in the order in which they were added decodes each segment
// once. For an archive from [Pack] or [Writer.AddFS], that is the order of their names.
//
// A Reader needs the index to be whole, and gives only data that has passed its
// CRC. [Extract] and [Cat] save more from a damaged archive.
type Reader struct {
	index *index
	cache *pieceCache
}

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
func NewReader(r io.ReaderAt, size int64) (*Reader, error) { return newReader(NewSource(r, size)) }

// Reader returns a Reader for the source, which is usable until ctx ends. A stream
// is first copied to a temporary file. Closing the result leaves s open.
func (s *Source) Reader(ctx context.Context) (*ReadCloser, error) {
	src, err := s.forJob(ctx)
	if err == nil {
		src, err = src.seekable(ctx)
	}
	if err != nil {
		return nil, err
	}
	r, err := newReader(src)
	if err != nil {
		return nil, errors.Join(err, src.Close())
	}
	return &ReadCloser{*r, src.Close}, nil
}

func newReader(src *Source) (*Reader, error) {
	var header error
	if !src.remote {
		if header = checkHeader(src.at); header != nil && !errors.Is(header, ErrNotArchive) {
			return nil, header
		}
	}
	x, err := openIndex(src.at, src.size)
	switch {
	case isDamage(err):
		return nil, whyNoIndex(src, err)
	case err != nil:
		return nil, err
	case header != nil:
		return nil, errorAt(0, errNoMagic)
	}
	return &Reader{index: x, cache: newPieceCache(x)}, nil
}

// whyNoIndex tells a cut-off archive, or no archive, from a damaged one, by
// going from head to head.
func whyNoIndex(src *Source, damage error) error {
	start, err := readAt(src.at, make([]byte, sniffSize), 0)
	if err != nil {
		return err
	}
	if err = format.CheckHeader(start); errors.Is(err, ErrNotArchive) {
		if framesFollow(start) {
			return errorAt(0, errNoMagic)
		}
		err = cmp.Or(diagnose(start), err)
	}
	if err != nil {
		return errorAt(0, err)
	}
	for offset := int64(format.HeaderSize); offset <= src.size; {
		b, err := readAt(src.at, start[:format.HeadSize], offset)
		if err != nil {
			return err
		}
		head, err := format.ParseHead(b, offset)
		if err != nil {
			return errorAt(offset, err)
		}
		if offset += head.Span().Length; head.Kind == format.FooterFrame && offset <= src.size {
			return damage
		}
	}
	return errorAt(src.size, ErrTruncated)
}

// Entries yields the archive's entries in the order of [List]. It ends after an error.
func (r *Reader) Entries() iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		for e, err := range r.index.from("") {
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(e.public(), nil) {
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
