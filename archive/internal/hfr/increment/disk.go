package increment

import (
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// Disk is a tree of files that are packed.
type Disk struct {
	Files   []*File
	finders []walk.Finder
}

// Scan lists the packer's paths, and reads no content. As in an update, a file is taken for unchanged
// by its size and times, unless checksum is set. One that can't be read keeps the base's entry.
// The result must be closed.
func Scan(j *job.Job, p *pack.Packer, base *snapshot.Snapshot, checksum bool) (*Disk, error) {
	d := &Disk{finders: make([]walk.Finder, j.Threads())}
	createdAt, entries := base.Inputs()[0].CreatedAt(), base.Entries()
	var names entry.Names[struct{}]
	mayClash := len(p.Roots()) > 1
	err := p.Scan(disk.Info{}, func(e *entry.Entry, file *walk.File) error {
		r, err := e.Record()
		if err == nil && mayClash {
			err = names.Check(e.Name, e.Kind)
		}
		if err != nil {
			return err
		}
		const fileMemory = 512 // a File, its walk.File, and its record if it is written
		if err := j.Claim("comparing so many entries", int64(r.Weight())+fileMemory); err != nil {
			j.Stop(err)
			return nil // the file is not at fault
		}
		if mayClash {
			names.Add(e.Name, e.Kind, struct{}{})
		}

		f := &File{Header: e.Header, Size: e.Size, Stream: file == nil}
		d.Files = append(d.Files, f)
		if f.Stream {
			f.Open = func(int) (Content, error) { return p.OpenStdin() }
			return nil
		}
		if e.Kind != format.File {
			return nil
		}
		old := entries.Find(e.Name)
		if old != nil && entry.HasContent(old.Kind()) && old.Size() == e.Size && old.Chain[0].Seconds == r.Seconds && old.Chain[0].Nanos == r.Nanos {
			f.Unchanged = e.Size == 0 || !checksum && !p.MayHaveChanged(file, e.ModTime, createdAt)
		}
		if !f.Unchanged {
			file := *file
			f.Open = func(worker int) (Content, error) { return p.Open(&d.finders[worker], &file) }
			f.Fail = func(err error) error { return p.Skip(file.Path(), err) }
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	d.keepUnreadable(entries, p.Unreadable())
	warnOfOtherPaths(j, entries, p.Roots())
	return d, nil
}

// keepUnreadable adds the base's entries at and below the names, unless the tree has their names or a file above them.
func (d *Disk) keepUnreadable(base snapshot.Listing, unreadable []string) {
	if len(unreadable) == 0 {
		return
	}
	var names entry.Names[struct{}]
	for _, f := range d.Files {
		names.Add(f.Header.Name, f.Header.Kind, struct{}{})
	}
	var kept snapshot.Listing
	for _, name := range unreadable {
		for _, e := range base.Starting(name) {
			if !entry.Within(e.Name(), name) {
				break
			}
			if names.Check(e.Name(), e.Kind()) == nil {
				names.Add(e.Name(), e.Kind(), struct{}{})
				kept = append(kept, e)
			}
		}
	}
	for _, f := range filesOf(kept) {
		f.Unchanged = true
		d.Files = append(d.Files, f)
	}
}

// warnOfOtherPaths warns if the base has entries that lie neither in the paths nor above them.
func warnOfOtherPaths(j *job.Job, base snapshot.Listing, roots []walk.Root) {
	if len(roots) > 16 { // from a list, where files come and go
		return
	}
	for _, e := range base {
		if !slices.ContainsFunc(roots, func(r walk.Root) bool { return entry.Within(e.Name(), r.Name) || entry.Within(r.Name, e.Name()) }) {
			j.Warn(fmt.Errorf("the base has entries outside the paths that are packed, such as %s; the increment shows them as removed", e.Name()))
			return
		}
	}
}

// Close releases the handles of directories.
func (d *Disk) Close() {
	for i := range d.finders {
		d.finders[i].Close()
	}
}
