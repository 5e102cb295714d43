package archive

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
)

// File is an entry with its content, as [Files] yields it.
type File struct {
	Entry

	content      io.Reader
	stored       entry.Header // includes the stored fields that Header lacks
	origin       origin
	lacksContent bool // a hard link whose content comes only with its target
	read         bool // some of the content has been read
}

// origin identifies the content that hard links share: the job that read it, and
// the name that it is stored under.
type origin struct {
	reading *job.Job
	name    string
}

// Read reads the content, which only a file or a hard link has. It gives only
// data that has passed its CRC. In a tar that is a stream, a hard link's content
// came earlier with its target, so reading the link is an error.
func (f *File) Read(p []byte) (int, error) {
	n, err := f.content.Read(p)
	f.read = f.read || n > 0
	return n, publicError(err)
}

// Files yields the selected entries with their content, in the order in which
// they are stored. That is the fastest way to read them all, however they were
// added. From a stream, each comes as soon as all of it has arrived.
//
// A File can be read until the next iteration. Entries that are lost to damage are
// skipped. If any is, or if the reading ends early, the last value is a nil File
// with the error that a job would return.
func Files(ctx context.Context, src *Source, opts *ReadOptions) iter.Seq2[*File, error] {
	return func(yield func(*File, error) bool) {
		stopped := false
		err := readSelected(ctx, src, orDefault(opts), func(j *job.Job, a entry.Archive, s *selection.Selector) error {
			return a.Each(s, func(e *entry.Entry, content io.Reader) error {
				f := &File{Entry: *publicEntry(e), content: content, stored: e.Header, origin: origin{j, e.Name}, lacksContent: e.Bare}
				if f.Type == TypeHardlink {
					f.origin.name = e.Target
				}
				stopped = !yield(f, nil)
				f.content = expired{e.Name}
				if stopped {
					return errors.New("the loop has ended")
				}
				j.Handled(e.Name)
				return nil
			})
		})
		if err != nil && !stopped {
			yield(nil, err)
		}
	}
}

// expired is the content of a File after its iteration has ended.
type expired struct{ name string }

func (e expired) Read([]byte) (int, error) {
	return 0, job.ErrorIn(e.name, job.Invalid("its content is gone, since the loop has moved on"))
}
