package store

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// indexCheck is a survey's comparison of the index with the segments.
type indexCheck struct {
	phase     format.FrameKind // the latest kind of frame
	pages     []format.Page
	last      *format.Record // of the pages so far
	unsettled []*pageCheck
	pageTable format.Span      // zero until it is seen
	listed    []*format.Record // the index so far, as far as it is right
	recovered []*format.Record // those of listed whose segment's own table was lost
}

func (c *indexCheck) order(kind format.FrameKind) error {
	if kind < c.phase || kind == c.phase && kind == format.PageTableFrame {
		return job.Broken(15, "the frames are out of order")
	}
	c.phase = kind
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
	c := &s.check
	c.pages = append(c.pages, format.Page{Span: f.Span(), Name: records[0].Name, Start: records[0].Start})
	// Parsing has checked the order within the page.
	if c.last != nil && format.CompareRecords(c.last, &records[0]) >= 0 {
		return outOfOrder(records[0].Name)
	}
	c.last = &records[len(records)-1]

	check, hasGaps := new(pageCheck), s.hasGaps()
	c.unsettled = append(c.unsettled, check)
	s.archive.workers.Go(func(int) {
		check.listed = make([]*format.Record, 0, len(records))
		for i := range records {
			r := &records[i]
			switch table, found := s.tables[r.Home.Offset]; {
			case !found && hasGaps:
				check.listed, check.recovered = append(check.listed, r), append(check.recovered, r)
			case int(r.Home.Ordinal) < len(table) && table[r.Home.Ordinal].Equal(r):
				check.listed = append(check.listed, &table[r.Home.Ordinal]) // so that the page can be freed
			case check.fault == nil:
				check.frame, check.fault = f, disagreement(r)
			}
		}
	})
	return nil
}

// settlePages waits for the checks of the pages so far, and takes their results.
func (s *survey) settlePages() error {
	c := &s.check
	if len(c.unsettled) == 0 {
		return nil
	}
	s.archive.workers.Wait()
	c.listed = slices.Grow(c.listed, s.records)
	for _, check := range c.unsettled {
		c.listed, c.recovered = append(c.listed, check.listed...), append(c.recovered, check.recovered...)
		if check.fault != nil {
			if err := s.pass.Reject(check.frame, check.fault); err != nil {
				return err
			}
		}
	}
	c.unsettled = nil
	return nil
}

func (s *survey) checkPageTable(f *frame.Frame) error {
	s.check.pageTable = f.Span()
	switch pages, err := f.Pages(); {
	case err != nil || s.hasGaps():
		return err
	case !slices.Equal(pages, s.check.pages):
		return errPageTable
	case len(s.check.listed) != s.records:
		return job.Broken(47, "the index has %d records, but the segments have %d", len(s.check.listed), s.records)
	}
	return nil
}

func (s *survey) checkFooter(f *frame.Frame) error {
	switch footer, err := f.Footer(); {
	case err != nil || s.hasGaps():
		return err
	case s.check.pageTable == format.Span{}:
		return job.Broken(15, "the page table is missing")
	case footer.PageTable != s.check.pageTable || footer.Totals != s.totals:
		return frame.ErrFooter
	}
	return nil
}
