package store

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// indexCheck is a survey's comparison of the index with the segments.
type indexCheck struct {
	phase     format.FrameKind // the latest kind of frame
	pages     []format.Page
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

func (s *survey) checkPage(span format.Span, records []format.Record) (fault error) {
	c := &s.check
	c.pages = append(c.pages, format.Page{Span: span, Name: records[0].Name, Start: records[0].Start})
	for i := range records {
		r := &records[i]
		if n := len(c.listed); n > 0 && format.CompareRecords(c.listed[n-1], r) >= 0 {
			return outOfOrder(r.Name)
		}
		switch table, found := s.tables[r.Home.Offset]; {
		case !found && s.hasGaps():
			c.listed, c.recovered = append(c.listed, r), append(c.recovered, r)
		case int(r.Home.Ordinal) < len(table) && table[r.Home.Ordinal].Equal(r):
			c.listed = append(c.listed, &table[r.Home.Ordinal]) // so that the page can be freed
		case fault == nil:
			fault = disagreement(r)
		}
	}
	return fault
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
