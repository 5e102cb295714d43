package pack

import (
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// This file serves the jobs that compare the disk with an earlier archive.

// Continuing returns the options for a pack that follows an archive with these entries. It keeps
// storing owners and attributes if that has them, and following the links that were followed, so
// that a forgotten option strips nothing.
func (o Options) Continuing(entries iter.Seq2[index.Chain, error]) Options {
	last := ""
	o.Followed = map[string]bool{}
	for c, err := range entries {
		if err != nil { // an index in memory has none
			break
		}
		fields := c[0].Extras().Fields
		if format.IsFollowed(fields) {
			o.Followed[c.Name()] = true
		}
		if fields != "" && (fields != last || !o.Owner) {
			h := c.Header()
			o.Xattrs = o.Xattrs || len(h.Xattrs) > 0
			// A setuid program has its owner in any case.
			o.Owner = o.Owner || h.Owner != nil && (h.Mode&entry.SetIDs == 0 || !entry.HasContent(h.Kind))
			last = fields
		}
	}
	return o
}

// Package managers give all files one time before this, as npm does with 1985.
var earliestRealTime = time.Date(1990, 1, 1, 0, 0, 0, 0, time.UTC)

// MayHaveChanged reports whether a file may differ from its entry though their sizes and times are
// equal: because the time is not the file's own, or because something was done to the file after the
// archive was created, or within a clock tick before. A program can put a file's modification time
// back, but not its change time.
func (p *Packer) MayHaveChanged(f *walk.File, stored, createdAt time.Time) bool {
	if p.opts.ModTime != nil || !stored.Equal(f.ModTime) || stored.Before(earliestRealTime) {
		return true
	}
	changed := f.ModTime
	if f.ChangeTime != 0 {
		changed = time.Unix(0, f.ChangeTime)
	}
	tick := 20 * time.Millisecond // more than that of any disk whose times have fractions
	if f.ChangeTime%int64(time.Second) == 0 {
		tick = 2 * time.Second // FAT's
		if f.ModTime.After(changed) {
			changed = f.ModTime // FAT may give the time of creation as the change time
		}
	}
	return changed.After(createdAt.Add(-tick))
}

// Unreadable returns the names for which Scan has reported a fault, in order.
func (p *Packer) Unreadable() (names []string) {
	for name := range p.unreadable {
		names = append(names, strings.TrimSuffix(p.prefix+name, "/"))
	}
	slices.SortFunc(names, format.CompareNames)
	return names
}

// Skip reports a file from Scan that can't be read, and returns an error if the job must end.
func (p *Packer) Skip(path string, err error) error { return p.skip(path, err) }

// OpenFile is a file that is being read. It implements write.Content.
type OpenFile struct {
	write.Content
	close func() error
}

// Close warns if the file has changed while it was read to its end.
func (f OpenFile) Close() error { return f.close() }

// Open opens a regular file from Scan. It is safe for concurrent use with different finders.
func (p *Packer) Open(finder *walk.Finder, f *walk.File) (OpenFile, error) {
	file, err := finder.Open(p.job.Context(), f)
	if err != nil {
		return OpenFile{}, err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode.IsRegular() {
		err = errors.New("it has changed its type since it was listed")
	}
	if err != nil {
		return OpenFile{}, errors.Join(err, file.Close())
	}
	content := &fileContent{job: p.job, file: file, info: info}
	return OpenFile{content, func() error {
		if content.ended {
			if change := content.checkUnchanged(); change != nil {
				p.warn(f.Path(), change)
			}
		}
		return file.Close()
	}}, nil
}

// OpenStdin is Open for standard input.
func (p *Packer) OpenStdin() (OpenFile, error) {
	if p.opts.Stdin == nil {
		return OpenFile{}, job.Invalid("StdinName needs Stdin")
	}
	content := write.ContentOf(progressReader{medium.CancelableReader(p.job.Context(), p.opts.Stdin), p.job})
	return OpenFile{content, func() error { return nil }}, nil
}
