package change

import (
	"cmp"
	"path/filepath"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// scanner compares what a walk finds with the index, and reads no content.
type scanner struct {
	*diff
	packer     *pack.Packer
	createdAt  time.Time // when the writing of the archive began
	archiveDir disk.ID
	next       int // the index in Entries that the walk is likely to reach next
	names      entry.Names[struct{}]
	finder     walk.Finder
}

// scan sets seen and candidates.
func (d *diff) scan(packer *pack.Packer, t *target) error {
	d.seen = make([]bool, len(d.Entries))
	s := &scanner{diff: d, packer: packer, createdAt: t.CreatedAt()}
	defer s.finder.Close()
	if path, err := filepath.EvalSymlinks(t.Path()); err == nil && t.Path() != "" {
		dir, _ := disk.Cwd.Stat(filepath.Dir(path), true) // what has no stat is not in the tree
		s.archiveDir = dir.ID
	}
	err := packer.Scan(t.File(), s.visit)
	return cmp.Or(d.Job.Err(), err)
}

// candidateMemory is what a candidate costs beyond its record's weight: itself, its addition,
// its file, the edit of the entry that it replaces, and its step.
const candidateMemory = 512

// visit gets a nil file for standard input. If it fails, the archive keeps the old entry.
func (s *scanner) visit(e *entry.Entry, file *walk.File) error {
	header, err := e.Record()
	if err != nil {
		return err
	}
	mayClash := len(s.Paths) > 1
	if mayClash {
		if err := s.names.Check(e.Name, e.Kind); err != nil {
			return err
		}
	}

	f := candidate{index: s.next}
	isStored := f.index < len(s.Entries) && s.Entries[f.index].Name() == e.Name
	if !isStored {
		f.index, isStored = s.Search(e.Name)
	}
	s.next = f.index
	if isStored {
		s.next++
		f.old = s.Entries[f.index]
	}
	if err := s.checkReplacement(e, &f); err != nil {
		return err
	}
	if isStored && file != nil {
		f.sameMeta = entry.SameMetadata(&header, f.old[0]) && e.Size == f.old.Size()
		f.suspect = e.Size > 0 && (s.Checksum || s.packer.MayHaveChanged(file, e.ModTime, s.createdAt))
		f.isArchiveDir = e.Kind == format.Dir && file.ID == s.archiveDir && entry.SameMetadata(withTime(header, f.old[0]), f.old[0])
	}

	mayBeChanged := !f.sameMeta || f.suspect || e.Kind != f.old.Kind()
	if mayBeChanged && e.Kind == format.File && file != nil {
		opened, err := s.finder.Open(s.Job.Context(), file)
		if err != nil {
			return err
		}
		opened.Close()
	}
	// Whether a file with several names is unchanged depends on the others.
	if mayBeChanged || entry.HasContent(e.Kind) && file.Linked {
		if err := s.Job.Claim("updating so many entries", int64(header.Weight())+candidateMemory); err != nil {
			s.Job.Stop(err)
			return nil // the file is not at fault
		}
		f.addition = &addition{header: header, stdin: file == nil}
		if e.Kind == format.File && file != nil {
			f.file = new(*file)
			f.size = e.Size
		}
		s.candidates = append(s.candidates, new(f))
	}
	if isStored {
		s.seen[f.index] = true
	}
	if mayClash {
		s.names.Add(e.Name, e.Kind, struct{}{})
	}
	return nil
}

func withTime(r format.Record, from *format.Record) *format.Record {
	r.Seconds = from.Seconds
	r.Nanos = from.Nanos
	return &r
}
