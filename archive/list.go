package archive

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/selection"
)

// List calls fn for each selected entry, in the order of their names, with a
// directory just before what is in it. An error from fn ends the job.
//
// It reads only the index, unless that is damaged or src is a stream. Then it
// reads everything, and reports the entries that are lost instead of listing them.
func List(ctx context.Context, src *Source, opts *ReadOptions, fn func(*Entry) error) error {
	o := orDefault(opts)
	return readSelected(ctx, src, o, func(_ *job.Job, a entry.Archive, s *selection.Selector) error {
		var reused Entry
		return a.List(s, func(e *entry.Entry) error {
			if !o.ReuseEntry {
				return fn(publicEntry(e))
			}
			reused = *publicEntry(e) // inlined, so nothing is allocated
			return fn(&reused)
		})
	})
}

// Cat writes the content of the selected files to w, in the order of Names.
// Only data that has passed its CRC is written; a file that is lost partway is
// written up to there, and reported.
func Cat(ctx context.Context, src *Source, w io.Writer, opts *ReadOptions) error {
	return readSelected(ctx, src, orDefault(opts), func(j *job.Job, a entry.Archive, s *selection.Selector) error {
		out := bufio.NewWriterSize(medium.CancelableWriter(ctx, w), 64<<10)
		err := a.Cat(s, out)
		if j.Canceled() {
			return context.Cause(ctx)
		}
		return cmp.Or(err, out.Flush())
	})
}
