package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/huffar/huffar/format"
)

// survey reads a whole archive in one pass and checks every rule, going on past
// damage. It is how a pipe is read, how an archive is verified or extracted
// whole, and how entries are found when the index fails.
type survey struct {
	*reading
	scanner *scanner

	// plan is called for each segment in order, before its payload is checked.
	plan func(*segment) segmentJob

	segments map[int64][]format.Record // by offset
	frames   []Segment
	last     *format.Record // the latest in the segments
	gaps     int            // the scanner's count when last was set
	totals   format.Totals
	index    indexCheck
	served   chan struct{} // closed when the latest job has its buffers

	mu   sync.Mutex
	lost map[format.Place]error
}

// segmentJob is what a survey's user wants of one segment.
type segmentJob struct {
	decode bool             // a segment that fails its checksum is decoded anyway
	run    func(worker int) // may be nil
}

// survey reads the archive, and replaces the index by what it finds.
func (r *reading) survey(plan func(*segment) segmentJob) (*survey, error) {
	in := r.src.fromStart(r.ctx)
	defer in.Close()
	s := &survey{
		reading: r, scanner: newScanner(in, r.src.size, r.report, r.spool), plan: plan,
		segments: map[int64][]format.Record{}, lost: map[format.Place]error{}, served: make(chan struct{}),
	}
	close(s.served)
	err := s.scanner.start(r.index != nil)
	for err == nil && r.ctx.Err() == nil {
		err = s.readFrame()
	}
	if r.crew.wait(); err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return s, cmp.Or(context.Cause(r.ctx), err)
	}
	return s, cmp.Or(s.conclude(), context.Cause(r.ctx))
}

func (s *survey) readFrame() error {
	head, table, err := s.scanner.next()
	if err != nil {
		return err
	}
	if head.Kind.Skippable() {
		payload, err := s.scanner.skipPayload(head)
		if fault := head.CheckPayload(payload); err == nil && fault != nil {
			s.report.damage(errorAt(head.Offset, fault))
		}
		return err
	}

	var records []format.Record
	err = s.checkOrder(head.Kind)
	if err == nil && head.Kind <= format.PageFrame {
		records, err = format.ParseTable(head, table, columnCoder(0))
	}
	if err == nil {
		switch head.Kind {
		case format.SegmentFrame:
			return s.readSegment(head, records)
		case format.PageFrame:
			err = s.checkPage(head, records)
		case format.PageTableFrame:
			err = s.checkPageTable(head, table)
		case format.FooterFrame:
			err = s.checkFooter(table)
		}
	}
	if !isDamage(err) {
		return errorAt(head.Offset, err)
	}
	s.scanner.damage(head.Offset, err)
	_, err = s.scanner.skipPayload(head)
	return err
}

func (s *survey) readSegment(head format.Head, records []format.Record) error {
	g := &segment{span: head.Span(), records: records}
	room := s.crew.payloads.Get(s.scanner.available(head.PayloadLength))
	var err error
	if g.payload, err = s.scanner.read(room); err != nil {
		return err
	}
	s.note(head, records)

	var job segmentJob
	if s.plan != nil {
		job = s.plan(g)
	}
	cut := len(g.payload) < head.PayloadLength
	if cut {
		s.scanner.damage(head.Offset, head.CheckPayload(g.payload))
	}
	// Buffers are taken in order, so a job may wait for an earlier one.
	previous, served := s.served, make(chan struct{})
	s.served = served
	s.crew.do(func(worker int) {
		defer s.crew.payloads.Put(room)
		if g.fault = errorAt(head.Offset, head.CheckPayload(g.payload)); g.fault != nil {
			s.report.damage(g.fault)
		}
		if <-previous; !job.decode && g.fault == nil {
			close(served)
		} else {
			g.decode(len(records), func(size int) []byte {
				defer close(served)
				return s.crew.decoded.Get(size)
			})
			defer s.crew.decoded.Put(g.data)
			for ordinal, err := range g.lost {
				s.lose(&records[ordinal], err)
			}
		}
		if job.run != nil {
			job.run(worker)
		}
	})
	if cut {
		return io.EOF
	}
	return nil
}

func (s *survey) note(head format.Head, records []format.Record) {
	s.segments[head.Offset] = records
	frame := Segment{Offset: head.Offset, Length: head.Span().Length, Records: len(records), Packed: int64(head.PayloadLength)}
	for i := range records {
		r := &records[i]
		if err := format.CheckSuccessor(s.last, r); err != nil && s.gaps == s.scanner.gaps {
			s.report.damage(errorAt(head.Offset, err))
		}
		s.last, s.gaps = r, s.scanner.gaps
		s.totals.Count(r)
		frame.count(r)
	}
	s.frames = append(s.frames, frame)
}

func (s *survey) lose(r *format.Record, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lost[r.Home] = cause
}

// conclude puts together the records of the segments and those that only the
// index had, and works out which are lost.
func (s *survey) conclude() error {
	x := &index{at: s.readerAt(), records: s.sortedRecords(), segments: s.segments, lost: s.lost, broken: map[string]error{}}
	s.reading.index, s.surveyed = x, true
	maps.Copy(s.segments, groupByHome(s.index.recovered))

	var unchecked []*format.Record
	for _, r := range s.index.recovered {
		if r.Data == format.Own {
			unchecked = append(unchecked, r)
		}
	}
	err := s.fetch(unchecked, func(_, i int, _ []byte, err error) {
		if err != nil {
			s.lose(unchecked[i], err)
		}
	})
	if err != nil {
		return err
	}

	var prev entry
	for e := range x.inMemoryFrom("") {
		s.checkEntry(x, prev, e)
		prev = e
	}
	return nil
}

// checkEntry applies the rules that reach across records. After damage, a
// missing record is that damage's doing, and no fault of its own.
func (s *survey) checkEntry(x *index, prev, e entry) {
	excuse := s.scanner.fault
	err := format.CheckEntry(e)
	for _, r := range e {
		if r.Data == format.Copy {
			err = cmp.Or(err, format.CheckCopy(r, x.recordAt(r.Source)))
		}
	}
	if err == nil && prev != nil {
		excuse, err = nil, format.CheckNeighbours(prev[0], e[0])
	}
	if err == nil && e.kind() == format.Hardlink && s.scanner.gaps == 0 {
		target, _ := x.find(e[0].Extra.Target) // an index in memory can't fail
		err = format.CheckHardlink(e, target)
	}
	switch {
	case err == nil:
	case errors.Is(excuse, ErrTruncated):
		x.broken[e.name()] = errorAt(s.scanner.offset, ErrTruncated)
	case excuse != nil:
		x.broken[e.name()] = errorAt(e[0].Home.Offset, err)
	default:
		x.broken[e.name()] = errorAt(e[0].Home.Offset, err)
		s.report.damage(x.broken[e.name()])
	}
}

// recordCount is how many records the segments have given so far.
func (s *survey) recordCount() (count int) {
	for _, frame := range s.frames {
		count += frame.Records
	}
	return count
}

func (s *survey) sortedRecords() []*format.Record {
	count := s.recordCount() + len(s.index.recovered)
	if len(s.index.listed) == count {
		return s.index.listed
	}
	records := append(make([]*format.Record, 0, count), s.index.recovered...)
	for _, frame := range s.frames {
		for i, inSegment := 0, s.segments[frame.Offset]; i < len(inSegment); i++ {
			records = append(records, &inSegment[i])
		}
	}
	slices.SortStableFunc(records, format.CompareRecords)
	return records
}
