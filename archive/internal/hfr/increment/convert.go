package increment

import (
	"cmp"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// FilesOf returns the tree of a snapshot. The content of each file will be compared with the base's.
func FilesOf(j *job.Job, s *snapshot.Snapshot) []*File {
	entries := s.InReadingOrder(s.Entries())
	files := filesOf(entries)
	for i, e := range entries {
		files[i].Open = func(int) (Content, error) { return &entryContent{job: j, from: s, entry: e}, nil }
	}
	return files
}

// filesOf returns a File for each entry, without a way to open it. The first of each link group is the file.
func filesOf(entries []*snapshot.Entry) []*File {
	files := make([]*File, len(entries))
	var groups entry.LinkGroups[*format.Record, string]
	for i, e := range entries {
		f := &File{Header: e.Header(), Size: e.Size()}
		if e.Group() != nil {
			holder, isFirst := groups.Resolve(e.Group(), e.Name())
			if isFirst {
				holder = ""
			}
			f.Header.Kind = format.Hardlink
			f.Header.Relink(holder)
		}
		files[i] = f
	}
	return files
}

// entryContent reads an entry of a snapshot.
type entryContent struct {
	job    *job.Job
	from   *snapshot.Snapshot
	entry  *snapshot.Entry
	offset int64
}

func (*entryContent) NextSection() *write.Section { return nil }
func (*entryContent) Close() error                { return nil }

func (c *entryContent) Read(p []byte) (int, error) {
	left := c.entry.Size() - c.offset
	if err := c.job.Err(); err != nil || left == 0 {
		return 0, cmp.Or(err, io.EOF)
	}
	n, err := c.from.Read(c.entry, p[:min(int64(len(p)), left)], c.offset)
	c.offset += int64(n)
	c.job.Advance(int64(n))
	return n, err
}

func (c *entryContent) SkipHole(unit int64) (skipped int64) {
	if rest := c.entry.From(c.offset); len(rest) > 0 && rest[0].Data == format.Hole {
		skipped = (rest[0].Start + rest[0].Size - c.offset) / unit * unit
	}
	c.offset += skipped
	c.job.Advance(skipped)
	return skipped
}

// Flatten writes an increment's snapshot as a flat archive in a scratch file, which the caller closes. If
// the snapshot is encrypted, so is the result, for a key that only the returned policy has.
func Flatten(j *job.Job, in *medium.Input, from snapshot.Options, opts write.Options) (_ *medium.Input, policy keys.Policy, err error) {
	s, err := snapshot.Open(j, in, from)
	if err != nil {
		return nil, policy, err
	}
	defer s.Close()
	opts = Inherit(opts, false, true, s)
	opts.Frames = frame.Options{Threads: opts.Threads}
	if s.Newest().IsSealed() {
		opts.Frames.Recipients, policy, err = keys.Ephemeral()
		if err != nil {
			return nil, policy, err
		}
	}
	opts.Memory = j.Memory()
	flat, err := medium.ToScratch(func(out io.Writer) error {
		w := write.NewWriter(j.Context(), out, opts)
		err := s.Contents(s.InReadingOrder(s.Entries()), func(e *snapshot.Entry, content *entry.Content) error {
			return w.Add(new(e.Entry()), content)
		})
		if err != nil {
			w.Abort(err)
			return err
		}
		return w.Close()
	})
	return flat, policy, err
}
