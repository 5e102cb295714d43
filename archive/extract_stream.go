package archive

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// streamRound extracts entries as a survey comes to them.
//
// A copy of data in an earlier segment waits until the end, and is then read
// back from the file that the data went to. So a pipe's segment is spooled only
// if some of its data went nowhere.
type streamRound struct {
	*extractor
	selector *selector
	ran      bool

	open      task                   // the latest of a large file that has more to come
	scanned   map[int64]*atomic.Bool // the segments seen, and whether each can be read again
	files     map[string]*largeFile
	cutShort  []task // large files whose records broke off
	retry     map[string]bool
	copies    []task
	unsettled atomic.Int64 // names asked for that may yet need earlier data
}

func newStreamRound(x *extractor, s *selector) *streamRound {
	return &streamRound{
		extractor: x, selector: s,
		scanned: map[int64]*atomic.Bool{}, files: map[string]*largeFile{}, retry: map[string]bool{},
	}
}

func (s *streamRound) run() error {
	s.ran = true
	s.unsettled.Store(int64(len(s.selector.names)))
	s.expectAll()
	found, err := s.survey(s.plan)
	if s.packed = found.scanner.offset; err != nil {
		return err
	}

	// The index may have the records that were missed, so these get another
	// try. What was written of them stays until the end, to be read back.
	s.breakOff()
	for _, t := range s.cutShort {
		s.retry[t.record.Name] = !t.file.over
	}
	return s.extractCopies()
}

// took reports whether this round has dealt with an entry.
func (s *streamRound) took(e entry) bool {
	return s.scanned[e[0].Home.Offset] != nil && e.kind() != format.Hardlink && !s.retry[e.name()]
}

func (s *streamRound) breakOff() {
	if s.open.file != nil {
		s.cutShort, s.open = append(s.cutShort, s.open), task{}
		s.unsettled.Add(1)
	}
}

// taskFor returns what to do about the next record in the archive, if anything.
func (s *streamRound) taskFor(r *format.Record) (t task, ok bool) {
	if s.open.file != nil && r.Continues(s.open.record) {
		t, ok = task{r, s.open.file}, true
	} else if s.breakOff(); r.Kind != format.Continuation && r.Kind != format.Hardlink && s.selector.selects(r) && s.target(r.Name) != "" {
		if t, ok = s.begin(r); t.file != nil {
			s.files[r.Name] = t.file
		}
		if r.Kind == format.File && (r.Data == format.Own || r.Data == format.NoData) && s.selector.typed[r.Name] != "" {
			s.unsettled.Add(-1)
		}
	}
	if s.open = (task{}); ok && r.More {
		s.open = t
	}
	return t, ok
}

func (s *streamRound) plan(g *segment) segmentJob {
	rereadable := new(atomic.Bool)
	rereadable.Store(s.spool == nil)
	s.scanned[g.span.Offset] = rereadable

	tasks := make([]task, 0, len(g.records))
	var unused atomic.Bool // some data of the segment goes to no file
	decode := false
	for i := 0; i < len(g.records) && s.ctx.Err() == nil; i++ {
		r := &g.records[i]
		switch t, ok := s.taskFor(r); {
		case !ok:
			unused.CompareAndSwap(false, r.Data == format.Own)
		case r.Data == format.Copy && r.Source.Offset != g.span.Offset:
			s.copies = append(s.copies, t)
		default:
			tasks, decode = append(tasks, t), decode || isStored(r)
		}
	}

	return segmentJob{decode: decode, run: func(worker int) {
		s.crew.share(worker, len(tasks), func(worker, i int) {
			if !s.doFrom(worker, tasks[i], g) && tasks[i].record.Data == format.Own {
				unused.Store(true)
			}
		})
		if unused.Load() && s.spool != nil && s.unsettled.Load() > 0 {
			s.keep(g)
			rereadable.Store(true)
		}
	}}
}

// doFrom reports whether the task's data can be read back from the disk.
func (s *streamRound) doFrom(worker int, t task, g *segment) bool {
	var data []byte
	if isStored(t.record) {
		var err error
		if data, err = g.piece(t.record); err != nil {
			s.abandon(worker, t, errReported) // the survey knows of it
			return false
		}
	}
	const ownerReads = 0o400
	head := t.record
	if t.file != nil {
		head = t.file.head
	}
	return s.do(worker, t, data) && head.Mode&ownerReads != 0
}

func (s *streamRound) extractCopies() error {
	// What is lost is reported with the other entries, once these are done.
	s.copies = slices.DeleteFunc(s.copies, func(t task) bool {
		lost := s.index.broken[t.record.Name] != nil || s.index.lost[t.record.Source] != nil
		if lost && !s.retry[t.record.Name] {
			s.abandon(s.coordinator(), t, errReported)
		}
		return lost || s.retry[t.record.Name]
	})
	return s.extractStored(s.copies)
}

// extractStored carries out tasks after this round, with its files as a source.
func (s *streamRound) extractStored(tasks []task) error {
	if !s.ran {
		return s.fetchTasks(tasks)
	}
	missed := make([]bool, len(tasks))
	s.crew.all(len(tasks), func(worker, i int) { missed[i] = s.ctx.Err() == nil && !s.doFromDisk(worker, tasks[i]) })

	var rest []task
	for i, t := range tasks {
		if missed[i] {
			rest = append(rest, t)
		}
	}
	return s.fetchTasks(rest)
}

// doFromDisk reports false if the task is left to be fetched from the archive.
func (s *streamRound) doFromDisk(worker int, t task) bool {
	rereadable := s.scanned[t.record.Stored().Offset]
	if !isStored(t.record) || rereadable == nil {
		return false
	}
	data := s.crew.decoded.Get(int(t.record.Size))
	defer s.crew.decoded.Put(data)
	switch err := s.readBack(worker, s.index.recordAt(t.record.Stored()), data); {
	case err == nil:
		s.do(worker, t, data)
	case rereadable.Load():
		return false
	default:
		s.abandon(worker, t, fmt.Errorf("its data has passed in the pipe, and can't be read back (extract from a file): %w", err))
	}
	return true
}

var errNotOnDisk = errors.New("the file that holds it was not extracted, or has changed")

// readBack reads a piece from the file that this round wrote it to.
func (s *streamRound) readBack(worker int, owner *format.Record, data []byte) error {
	large, delivered := s.files[owner.Name], s.delivered(owner.Name)
	if s.target(owner.Name) == "" || !s.selector.selects(owner) || large == nil && !delivered {
		return errNotOnDisk
	}
	dir, base, err := s.dest.Worker(worker).Parent(s.target(owner.Name), false)
	if err != nil {
		return err
	}
	var f disk.File
	if large != nil {
		f, err = large.open(dir, base, delivered)
	} else {
		f, err = dir.Open(base, false)
	}
	if err != nil {
		return err
	}
	// An unfinished file may end before a piece's last zeros.
	clear(data)
	_, err = io.ReadFull(io.NewSectionReader(f, owner.Start, owner.Size), data)
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		err = nil
	}
	if err = cmp.Or(err, f.Close()); err == nil && crc32.ChecksumIEEE(data) != owner.CRC {
		err = errNotOnDisk
	}
	return err
}
