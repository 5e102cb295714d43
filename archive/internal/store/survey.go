package store

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// survey reads a whole archive in one pass and checks every rule, going on past
// damage. It is how a pipe is read, how an archive is verified or extracted
// whole, and how entries are found when the index fails.
type survey struct {
	archive *Archive
	job     *job.Job
	pass    *frame.Pass
	visit   visitor // may be nil

	offsets  []int64                   // of the segments so far, in order
	tables   map[int64][]format.Record // their records, by offset
	records  int                       // how many those are
	last     *format.Record            // the latest of them
	lastGaps int                       // the pass's gaps when last was set
	totals   format.Totals
	check    indexCheck
	served   chan struct{} // closed when the latest segment has its buffers

	mu   sync.Mutex
	lost map[format.Place]error // as in the index
}

// visitor is called for each segment in order, before its payload is checked.
type visitor func(*segment) visit

// visit is what a survey's user wants of one segment.
type visit struct {
	decode bool             // a segment that fails its checksum is decoded anyway
	run    func(worker int) // may be nil; the segment's bytes are good until it returns
}

// survey reads the archive, and replaces the index by what it finds. In spite of
// an error it returns what it has seen.
func (a *Archive) survey(visit visitor) (*survey, error) {
	s := &survey{
		archive: a, job: a.job, visit: visit,
		tables: map[int64][]format.Record{}, lost: map[format.Place]error{}, served: make(chan struct{}),
	}
	close(s.served)
	if a.frames.IsSealed() { // the key has come from the index's end of the file
		if err := a.confirmIndex(); err != nil {
			return s, err
		}
	}
	pass, err := a.frames.StartPass(a.index != nil)
	if err != nil {
		return s, cmp.Or(a.job.Err(), err)
	}
	defer pass.Close()

	s.pass = pass
	for err == nil && a.job.Err() == nil {
		err = s.readFrame()
	}
	a.workers.Wait()
	a.length = max(a.length, pass.Offset())
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return s, cmp.Or(a.job.Err(), err)
	}
	if err := s.settlePages(); err != nil {
		return s, err
	}
	return s, s.conclude()
}

func (s *survey) hasGaps() bool {
	gaps, _ := s.pass.Gaps()
	return gaps > 0
}

func (s *survey) readFrame() error {
	f, err := s.pass.Next()
	if err != nil {
		return err
	}
	if f.Kind() > format.PageFrame {
		if err := s.settlePages(); err != nil {
			return err
		}
	}
	var records []format.Record
	err = s.check.order(f.Kind())
	if err == nil && f.Kind() <= format.PageFrame {
		records, err = f.Records()
	}
	if err == nil {
		switch f.Kind() {
		case format.SegmentFrame:
			return s.readSegment(&segment{span: f.Span(), frame: f, records: records})
		case format.PageFrame:
			err = s.checkPage(f, records)
		case format.PageTableFrame:
			err = s.checkPageTable(f)
		case format.FooterFrame:
			err = s.checkFooter(f)
		}
	}
	if job.IsDamage(err) {
		return s.pass.Reject(f, err)
	}
	return job.ErrorAt(f.Span().Offset, err)
}

// readSegment returns io.EOF if the archive ends within the segment.
func (s *survey) readSegment(g *segment) error {
	memory := s.archive.memory
	if err := memory.holdRecords(g.records); err != nil {
		return err
	}
	if err := memory.admit(g); err != nil {
		return err
	}
	s.note(g)
	payloads := s.archive.cache.payloads
	var room []byte
	err := s.pass.ReadPayload(g.frame, func(size int) []byte {
		room = payloads.Get(size)
		return room
	})
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return err
	}

	var v visit
	if s.visit != nil {
		v = s.visit(g)
	}
	previous, served := s.served, make(chan struct{})
	s.served = served
	s.archive.workers.Go(func(worker int) {
		s.work(worker, g, v, previous, served)
		payloads.Put(room)
	})
	return err
}

// work checks a segment and carries out its visit. On a stream a visit may wait for an
// earlier one, so decoded buffers are taken in order: after previous, and then served closes.
func (s *survey) work(worker int, g *segment, v visit, previous <-chan struct{}, served chan<- struct{}) {
	g.payload, g.fault = g.frame.Payload()
	if job.IsDamage(g.fault) {
		s.job.Damage(g.fault)
	} else if g.fault != nil {
		s.job.Stop(g.fault)
	}
	if g.failedChunks() != nil {
		if err := s.archive.memory.admit(g); err != nil {
			s.job.Stop(err)
			g.payload = nil // so that nothing is decoded
		}
	}
	if s.archive.isStream {
		<-previous
	}
	if v.decode || g.fault != nil {
		decoded := s.archive.cache.decoded
		g.decode(len(g.records), func(size int) []byte {
			defer close(served)
			return decoded.Get(size)
		}, codec.Hooks{Parallel: func(count int, task func(int)) {
			s.archive.workers.Share(worker, count, func(_, i int) { task(i) })
		}})
		defer decoded.Put(g.data)
		for ordinal, err := range g.lost {
			s.lose(&g.records[ordinal], err)
		}
		s.checkLocalSlices(g)
	} else {
		close(served)
	}
	if v.run != nil {
		v.run(worker)
	}
}

// checkLocalSlices checks the slices whose source is in their own segment, which has been decoded.
func (s *survey) checkLocalSlices(g *segment) {
	for i := range g.records {
		if r := &g.records[i]; r.Slice && r.Source.Offset == g.span.Offset {
			if _, err := g.piece(r); err != nil {
				s.lose(r, err)
			}
		}
	}
}

// checkPieces fetches pieces that the pass could not check.
func (s *survey) checkPieces(records []*format.Record) error {
	return s.archive.fetch(records, func(_, i int, _ []byte, err error) {
		if err != nil {
			s.lose(records[i], err)
		}
	})
}

func (s *survey) note(g *segment) {
	s.offsets = append(s.offsets, g.span.Offset)
	s.tables[g.span.Offset] = g.records
	s.records += len(g.records)
	gaps, _ := s.pass.Gaps()
	for i := range g.records {
		r := &g.records[i]
		if err := format.CheckSuccessor(s.last, r); err != nil && s.lastGaps == gaps {
			s.job.Damage(job.ErrorAt(g.span.Offset, err))
		}
		s.last, s.lastGaps = r, gaps
		s.totals.Count(r)
	}
}

func (s *survey) lose(r *format.Record, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lost[r.Home] = cause
}

// conclude puts together the records of the segments and those that only the
// index had, and works out which are lost.
func (s *survey) conclude() error {
	a := s.archive
	x := &index{frames: a.frames, totals: s.totals, records: s.sortedRecords(), tables: s.tables, lost: s.lost, broken: map[string]error{}}
	a.index, a.surveyed = x, true
	maps.Copy(s.tables, groupByHome(s.check.recovered))

	var unchecked []*format.Record
	for _, r := range s.check.recovered {
		if r.Data == format.Own {
			unchecked = append(unchecked, r)
		}
	}
	if err := s.checkPieces(unchecked); err != nil {
		return err
	}

	var prev Chain
	for c := range x.inMemoryFrom("") {
		s.checkEntry(x, prev, c)
		prev = c
	}
	return nil
}

// checkEntry applies the rules that reach across records, and marks an entry
// that breaks one.
func (s *survey) checkEntry(x *index, prev, c Chain) {
	err := format.CheckEntry(c)
	for _, r := range c {
		if r.Data == format.Copy {
			err = cmp.Or(err, format.CheckCopy(r, x.recordAt(r.Source)))
		}
	}
	// After a gap, a missing record is the gap's doing, which has been reported.
	if _, gap := s.pass.Gaps(); err != nil && gap != nil {
		x.broken[c.Name()] = job.ErrorAt(c[0].Home.Offset, err)
		if errors.Is(gap, format.ErrTruncated) {
			x.broken[c.Name()] = job.ErrorAt(s.pass.Offset(), format.ErrTruncated)
		}
		return
	}

	if err == nil && prev != nil {
		err = format.CheckNeighbours(prev[0], c[0])
	}
	if err == nil && c.Kind() == format.Hardlink && !s.hasGaps() {
		name := c[0].Extra.Target
		target, _ := x.first(name) // an index in memory can't fail
		if target != nil && target.Name() != name {
			target = nil
		}
		err = format.CheckHardlink(c, target)
	}
	if err != nil {
		x.broken[c.Name()] = job.ErrorAt(c[0].Home.Offset, err)
		s.job.Damage(x.broken[c.Name()])
	}
}

func (s *survey) sortedRecords() []*format.Record {
	count := s.records + len(s.check.recovered)
	if len(s.check.listed) == count {
		return s.check.listed
	}
	records := append(make([]*format.Record, 0, count), s.check.recovered...)
	for _, offset := range s.offsets {
		table := s.tables[offset]
		for i := range table {
			records = append(records, &table[i])
		}
	}
	slices.SortStableFunc(records, format.CompareRecords)
	return records
}
