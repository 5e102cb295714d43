package read

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// survey reads a whole archive in one pass and checks every rule, going on past
// damage. It is how a pipe is read, how an archive is verified or extracted
// whole, and how entries are found when the index fails.
type survey struct {
	fetcher
	found    *findings
	lostMu   sync.Mutex // guards found.lost
	scanner  *frame.Scanner
	visit    visitor // may be nil
	isStream bool

	recordCount int
	last        *format.Record // of the segments so far
	afterGap    bool           // records may have been missed since last
	allocations job.Sequence   // on a stream, segments take their buffers for decoding in order
	indexCheck
}

// scanned is a segment that a survey has come to.
type scanned struct {
	segment.Segment
	frame   *frame.Frame
	records []format.Record
}

// visitor is called for each segment in order, before its payload is checked.
type visitor func(*scanned) visit

// visit is what a survey's user wants of one segment.
type visit struct {
	decode bool             // a segment that fails its checksum is decoded anyway
	run    func(worker int) // may be nil; the segment's bytes are valid until it returns
}

// keepAll is the visitor of a survey after which any entry may be wanted.
func (a *Archive) keepAll(g *scanned) visit { return visit{run: func(int) { a.Keep(g.frame) }} }

// needSurvey surveys the archive, unless that has been done.
func (a *Archive) needSurvey(visit visitor) (*findings, error) {
	a.surveying.Lock()
	defer a.surveying.Unlock()
	if found := a.found.Load(); found != nil {
		return found, nil
	}
	scanner, err := a.Scan(a.stored != nil)
	if err != nil {
		return nil, cmp.Or(a.job.Err(), err)
	}
	defer scanner.Close()
	scanner.Prefetch()

	s := &survey{fetcher: a.fetcher, found: newFindings(a.Reader), scanner: scanner, visit: visit, isStream: a.isStream}
	s.source = s.found
	for err == nil && a.job.Err() == nil {
		err = s.nextFrame()
		if a.IsIncrement() && !a.allowsIncrement {
			err = errIncrement
		}
	}
	a.workers.Wait()
	a.length = max(a.length, scanner.Offset())
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return nil, cmp.Or(a.job.Err(), err)
	}
	if err := cmp.Or(s.collectPages(), s.conclude()); err != nil {
		return nil, err
	}
	s.found.isComplete = scanner.SawAllSegments()
	a.found.Store(s.found)
	return s.found, nil
}

// surveyFirst is needSurvey for a job that starts with one.
func (a *Archive) surveyFirst(visit visitor) (*findings, error) {
	if a.IsSealed() { // the key has come from the end of the file
		if err := a.confirmIndex(); err != nil {
			return nil, err
		}
	}
	a.job.Expect(max(0, a.Totals().Size))
	return a.needSurvey(visit)
}

func (s *survey) hasGaps() bool { return s.scanner.LastGap() != nil }

func (s *survey) nextFrame() error {
	f, err := s.scanner.Next()
	if err == nil && f.Kind() > format.PageFrame {
		err = s.collectPages()
	}
	if err != nil {
		return err
	}
	s.afterGap = s.afterGap || f.AfterGap
	var records []format.Record
	err = s.checkOrder(f.Kind())
	if err == nil && f.Kind() <= format.PageFrame {
		records, err = f.Records()
	}
	if err == nil {
		switch f.Kind() {
		case format.SegmentFrame:
			return s.startSegment(&scanned{Segment: segment.Segment{Layout: segment.NewLayout(records)}, frame: f, records: records})
		case format.PageFrame:
			err = s.checkPage(f, records)
		case format.PageTableFrame:
			err = s.checkPageTable(f)
		case format.FooterFrame:
			err = s.checkFooter(f)
		}
	}
	if job.IsDamage(err) {
		s.afterGap = true
		return s.scanner.Reject(f, err)
	}
	return job.ErrorAt(f.Span().Offset, err)
}

// startSegment notes a segment's records, and gives it to a worker.
func (s *survey) startSegment(g *scanned) error {
	var memory int64
	for i := range g.records {
		r := &g.records[i]
		if err := format.CheckSuccessor(s.last, r); err != nil && !s.afterGap {
			s.job.Damage(job.ErrorAt(g.Span.Offset, err))
		}
		s.last = r
		s.afterGap = false
		s.found.Sum.Count(r)
		memory += index.Chain{r}.Memory()
	}
	s.found.tables[g.Span.Offset] = g.records
	s.recordCount += len(g.records)
	if err := cmp.Or(s.memory.holdRecords(memory), s.memory.admit(&g.Segment)); err != nil {
		return err
	}

	var room []byte
	err := s.scanner.ReadPayload(g.frame, func(size int) []byte {
		room = s.memory.payloads.Get(size)
		return room
	})
	if err != nil {
		return err
	}
	var v visit
	if s.visit != nil {
		v = s.visit(g)
	}
	// On a stream a visit may wait for an earlier one, which must not be left without a buffer.
	turn := new(job.Sequence).Next()
	if s.isStream {
		turn = s.allocations.Next()
	}
	s.workers.Go(func(worker int) {
		s.checkSegment(worker, g, v.decode, turn)
		if v.run != nil {
			v.run(worker)
		}
		s.memory.decoded.Put(g.Data)
		s.memory.payloads.Put(room)
	})
	return nil
}

// checkSegment checks the payload, and decodes it if that is asked for or it is damaged.
func (s *survey) checkSegment(worker int, g *scanned, decode bool, turn job.Turn) {
	g.SetPayload(g.frame.Payload())
	if job.IsDamage(g.Fault) {
		s.job.Damage(g.Fault)
		if err := s.memory.admit(&g.Segment); err != nil {
			s.job.Stop(err)
			g.SetPayload(nil, g.Fault) // so that nothing is decoded
		}
	} else if g.Fault != nil {
		s.job.Stop(g.Fault)
	}
	if !decode && g.Fault == nil {
		turn.Done()
		return
	}
	turn.Wait()
	allocate := func(size int) []byte {
		defer turn.Done()
		return s.memory.decoded.Get(size)
	}
	hooks := s.sharing(worker)
	g.Decode(g.Len(), allocate, hooks)
	if g.IsRecoded() {
		hooks.Parallel(g.Len(), func(i int) { _ = g.Check(i) }) // restores the pieces; any error comes again below
	}
	for i := range g.records {
		r := &g.records[i]
		err := g.Check(i)
		if r.Slice && r.Source.Offset == g.Span.Offset {
			_, err = g.Piece(r)
		}
		if err != nil {
			s.lostMu.Lock()
			s.found.lost[r.Home] = err
			s.lostMu.Unlock()
		}
	}
}

// checkPieces fetches pieces that a survey could not check as it passed, and notes those that are lost.
func (f *fetcher) checkPieces(found *findings, records []*format.Record) error {
	faults := make([]error, len(records))
	err := f.fetch(records, func(_, i int, _ []byte, err error) { faults[i] = err })
	for i, fault := range faults {
		if fault != nil {
			found.lost[records[i].Home] = fault
		}
	}
	return err
}

// conclude puts together the records of the segments and those that only the
// index had, and works out which entries are lost.
func (s *survey) conclude() error {
	found := s.found
	found.Records = s.listed
	if len(s.listed) != s.recordCount+len(s.recovered) {
		found.Records = slices.Clone(s.recovered)
		for _, offset := range slices.Sorted(maps.Keys(found.tables)) {
			found.Records = append(found.Records, index.Pointers(found.tables[offset])...)
		}
		slices.SortStableFunc(found.Records, format.CompareRecords)
	}
	maps.Copy(found.tables, index.GroupByHome(s.recovered))

	gap := s.scanner.LastGap()
	checker := index.Checker{RecordAt: found.recordAt}
	if gap == nil {
		checker.Find = found.Find
	}
	for c := range index.Chains(found.Records) {
		switch fault := checker.Check(c); {
		case fault == nil:
		case errors.Is(gap, format.ErrTruncated):
			found.broken[c.Name()] = job.ErrorAt(s.scanner.Offset(), format.ErrTruncated)
		case gap != nil: // which has been reported, and explains a missing record
			found.broken[c.Name()] = fault
		default:
			found.broken[c.Name()] = fault
			s.job.Damage(fault)
		}
	}
	return s.checkPieces(found, slices.DeleteFunc(s.recovered, func(r *format.Record) bool { return r.Data != format.Own }))
}
