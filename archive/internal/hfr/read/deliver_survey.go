package read

import (
	"errors"
	"fmt"
	"hash/crc32"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/format"
)

// surveyRound delivers entries as a survey comes to them.
//
// A copy of data in an earlier segment waits until the end, and is then read
// back from the file that the data went to. So a pipe's segment is kept only if
// some of its data went nowhere.
type surveyRound struct {
	*delivery
	found *findings // nil until the survey has ended

	fetchable  map[int64]*atomic.Bool // the segments seen, and whether each can be fetched again
	open       task                   // the latest of a file that has more records to come
	incomplete []task                 // files that lack their last records
	retry      map[string]bool        // those of them that are left to the next round
	copies     []task                 // of pieces in earlier segments

	// needyNames counts the selected names that may still need earlier data. A file that
	// starts with its own piece has no copies (rule C41), unless the archive is sliced. Once
	// all names are such files, nothing more of a pipe is kept.
	needyNames atomic.Int64
}

func newSurveyRound(d *delivery) *surveyRound {
	s := &surveyRound{delivery: d, fetchable: map[int64]*atomic.Bool{}, retry: map[string]bool{}}
	s.needyNames.Store(int64(len(d.selector.Names())))
	return s
}

func (s *surveyRound) run() (err error) {
	s.found, err = s.surveyFirst(s.visit)
	if err != nil {
		return err
	}
	// The index may have the records that were missed, so these get another
	// try. What was written of them stays until the end, to be read back.
	s.closeOpenFile()
	for _, t := range s.incomplete {
		s.retry[t.record.Name] = !t.file.Ended()
	}

	copies := s.copies[:0]
	for _, t := range s.copies {
		switch {
		case s.retry[t.record.Name]:
		case s.found.broken[t.record.Name] != nil || s.found.lost[t.record.Source] != nil:
			s.abandon(s.workers.Dispatcher(), t, entry.ErrReported) // with the other lost entries
		default:
			copies = append(copies, t)
		}
	}
	return s.deliverTasks(copies)
}

// handled reports whether this round has dealt with an entry that is no hard link.
func (s *surveyRound) handled(c index.Chain) bool {
	return s.fetchable[c[0].Home.Offset] != nil && !s.retry[c.Name()]
}

func (s *surveyRound) closeOpenFile() {
	if s.open.file != nil {
		s.incomplete = append(s.incomplete, s.open)
		s.open = task{}
		s.needyNames.Add(1)
	}
}

func (s *surveyRound) wants(name string, kind format.Kind) bool {
	return s.selector.Selects(name, kind) && s.sink.Wants(name)
}

// taskFor returns what to do about the next record in the archive, if anything.
func (s *surveyRound) taskFor(r *format.Record) (t task, ok bool) {
	if s.open.file != nil && r.Continues(s.open.record) {
		t = task{r, s.open.file}
		ok = true
	} else {
		s.closeOpenFile()
		if r.Kind == format.Continuation || r.Kind == format.Hardlink || !s.wants(r.Name, r.Kind) {
			return t, false
		}
		t, ok = s.begin(r)
		if r.Kind == format.File && (r.Data == format.Own || r.Data == format.NoData) && s.selector.IsNamed(r.Name) && !s.IsSliced() {
			s.needyNames.Add(-1)
		}
	}
	s.open = task{}
	if ok && r.More {
		s.open = t
	}
	return t, ok
}

func (s *surveyRound) visit(g *scanned) visit {
	fetchable := new(atomic.Bool)
	fetchable.Store(!s.isStream)
	s.fetchable[g.Span.Offset] = fetchable

	tasks := make([]task, 0, len(g.records))
	var unused atomic.Bool // some data of the segment can't be read back
	decode := false
	for i := 0; i < len(g.records) && s.job.Err() == nil; i++ {
		r := &g.records[i]
		switch t, ok := s.taskFor(r); {
		case !ok:
			unused.CompareAndSwap(false, r.Data == format.Own)
		case r.Data == format.Copy && r.Source.Offset != g.Span.Offset:
			s.copies = append(s.copies, t)
		default:
			tasks = append(tasks, t)
			decode = decode || index.IsStored(r)
		}
	}

	return visit{decode: decode, run: func(worker int) {
		s.workers.Share(worker, len(tasks), func(worker, i int) {
			readable := s.putFrom(worker, tasks[i], g)
			if !readable && tasks[i].record.Data == format.Own {
				unused.Store(true)
			}
		})
		if s.isStream && unused.Load() && s.needyNames.Load() > 0 {
			s.Keep(g.frame)
			fetchable.Store(true)
		}
	}}
}

// putFrom reports whether the task's data can be read back.
func (s *surveyRound) putFrom(worker int, t task, g *scanned) bool {
	if !index.IsStored(t.record) {
		return s.put(worker, t, nil)
	}
	data, err := g.Piece(t.record)
	if err != nil {
		s.abandon(worker, t, entry.ErrReported) // the survey knows of it
		return false
	}
	return s.put(worker, t, data)
}

// deliverFromSink carries out the tasks whose data this round has delivered, and
// returns those that are left to be fetched.
func (s *surveyRound) deliverFromSink(tasks []task) (rest []task) {
	done := make([]bool, len(tasks))
	s.workers.All(len(tasks), func(worker, i int) { done[i] = s.job.Err() != nil || s.putFromSink(worker, tasks[i]) })
	for i, t := range tasks {
		if !done[i] {
			rest = append(rest, t)
		}
	}
	return rest
}

// putFromSink reports whether it has dealt with the task.
func (s *surveyRound) putFromSink(worker int, t task) bool {
	fetchable := s.fetchable[t.record.Stored().Offset]
	if !index.IsStored(t.record) || fetchable == nil {
		return false
	}
	data := s.memory.decoded.Get(int(t.record.Size))
	defer s.memory.decoded.Put(data)
	switch err := s.readBack(worker, t.record, data); {
	case err == nil:
		s.put(worker, t, data)
	case fetchable.Load():
		return false
	default:
		s.abandon(worker, t, fmt.Errorf("its data has passed in the pipe, and can't be read back (extract from a file): %w", err))
	}
	return true
}

var errNotInSink = errors.New("the file that holds it was not extracted, or has changed")

// readBack reads a record's piece from the file that this round gave it to.
func (s *surveyRound) readBack(worker int, r *format.Record, data []byte) error {
	owner := s.found.recordAt(r.Stored())
	if !s.wants(owner.Name, format.File) {
		return errNotInSink
	}
	err := s.sink.ReadBack(worker, owner.Name, data, owner.Start+int64(r.Skip))
	if err == nil && crc32.ChecksumIEEE(data) != r.CRC {
		return errNotInSink
	}
	return err
}
