package read

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// indexCheck is a survey's comparison of the index with the segments.
type indexCheck struct {
	latestKind format.FrameKind
	pages      []format.Page
	lastListed *format.Record   // of the pages so far
	pending    []*pageCheck     // given to workers, and not yet collected
	pageTable  format.Span      // zero until it is seen
	listed     []*format.Record // the index so far, as far as it is right
	recovered  []*format.Record // those of listed whose segment's own table was lost
}

func (c *indexCheck) checkOrder(kind format.FrameKind) error {
	if kind < c.latestKind || kind == c.latestKind && kind == format.PageTableFrame {
		return index.ErrFrameOrder
	}
	c.latestKind = kind
	return nil
}

// pageCheck is a worker's comparison of one page.
type pageCheck struct {
	frame             *frame.Frame // nil unless there is a fault
	fault             error
	listed, recovered []*format.Record
}

// checkPage leaves most of the work to a worker. The segments' tables no longer change.
func (s *survey) checkPage(f *frame.Frame, records []format.Record) error {
	s.pages = append(s.pages, format.Page{Span: f.Span(), Name: records[0].Name, Start: records[0].Start})
	// Parsing has checked the order within the page.
	if s.lastListed != nil && format.CompareRecords(s.lastListed, &records[0]) >= 0 {
		return index.OutOfOrder(records[0].Name)
	}
	s.lastListed = &records[len(records)-1]

	check, hasGaps := new(pageCheck), s.hasGaps()
	s.pending = append(s.pending, check)
	s.workers.Go(func(int) {
		check.listed = make([]*format.Record, 0, len(records))
		for i := range records {
			r := &records[i]
			switch own := s.found.recordAt(r.Home); {
			case own != nil && own.Equal(r):
				check.listed = append(check.listed, own) // so that the page can be freed
			case hasGaps && s.found.tables[r.Home.Offset] == nil:
				check.listed = append(check.listed, r)
				check.recovered = append(check.recovered, r)
			case check.fault == nil:
				check.frame = f
				check.fault = index.Mismatch(r)
			}
		}
	})
	return nil
}

// collectPages waits for the checks of the pages so far, and takes their results.
func (s *survey) collectPages() error {
	if len(s.pending) == 0 {
		return nil
	}
	s.workers.Wait()
	s.listed = slices.Grow(s.listed, s.recordCount)
	for _, check := range s.pending {
		s.listed = append(s.listed, check.listed...)
		s.recovered = append(s.recovered, check.recovered...)
		if check.fault != nil {
			if err := s.scanner.Reject(check.frame, check.fault); err != nil {
				return err
			}
		}
	}
	s.pending = nil
	return nil
}

func (s *survey) checkPageTable(f *frame.Frame) error {
	s.pageTable = f.Span()
	switch pages, err := f.Pages(); {
	case err != nil || s.hasGaps():
		return err
	case !slices.Equal(pages, s.pages):
		return index.ErrPageTable
	case len(s.listed) != s.recordCount:
		return job.Broken(47, "the index has %d records, but the segments have %d", len(s.listed), s.recordCount)
	}
	return nil
}

func (s *survey) checkFooter(f *frame.Frame) error {
	switch footer, err := f.Footer(); {
	case err != nil || s.hasGaps():
		return err
	case s.pageTable == format.Span{}:
		return job.Broken(15, "the page table is missing")
	case footer.PageTable != s.pageTable || footer.Totals != s.found.Sum:
		return frame.ErrFooter
	}
	return nil
}
