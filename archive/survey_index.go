package archive

import (
	"slices"

	"github.com/huffar/huffar/format"
)

// indexCheck is a survey's comparison of the index with the segments.
type indexCheck struct {
	phase     format.FrameKind
	pages     []format.Page
	pageTable format.Span
	listed    []*format.Record // the index so far, as far as it is right
	recovered []*format.Record // those of listed whose segment's own table was lost
}

func (s *survey) checkOrder(kind format.FrameKind) error {
	phase := s.index.phase
	if kind < phase || kind == phase && kind == format.PageTableFrame {
		return damaged(15, "the frames are out of order")
	}
	s.index.phase = kind
	return nil
}

func (s *survey) checkPage(head format.Head, records []format.Record) (fault error) {
	c := &s.index
	c.pages = append(c.pages, format.Page{Span: head.Span(), Name: records[0].Name, Start: records[0].Start})
	for i := range records {
		r := &records[i]
		if n := len(c.listed); n > 0 && format.CompareRecords(c.listed[n-1], r) >= 0 {
			return damaged(46, "the index is out of order at %q", r.Name)
		}
		switch own, found := s.segments[r.Home.Offset]; {
		case !found && s.scanner.gaps > 0:
			c.listed, c.recovered = append(c.listed, r), append(c.recovered, r)
		case int(r.Home.Ordinal) < len(own) && own[r.Home.Ordinal].Equal(r):
			c.listed = append(c.listed, &own[r.Home.Ordinal])
		case fault == nil:
			fault = disagreement(r)
		}
	}
	return fault
}

func (s *survey) checkPageTable(head format.Head, table []byte) error {
	s.index.pageTable = head.Span()
	pages, err := format.ParsePageTable(head, table)
	if err != nil || s.scanner.gaps > 0 {
		return err
	}
	if !slices.Equal(pages, s.index.pages) {
		return errPageTable
	}
	if count := s.recordCount(); len(s.index.listed) != count {
		return damaged(47, "the index has %d records, but the segments have %d", len(s.index.listed), count)
	}
	return nil
}

var errPageTable = damaged(48, "the page table does not match the pages of the index")

func (s *survey) checkFooter(table []byte) error {
	footer, err := format.ParseFooter(table)
	switch {
	case err != nil || s.scanner.gaps > 0:
		return err
	case s.index.pageTable == format.Span{}:
		return damaged(15, "the page table is missing")
	case footer != format.Footer{PageTable: s.index.pageTable, Totals: s.totals}:
		return errFooter
	}
	return nil
}

var errFooter = damaged(49, "the footer does not match the page table or the totals")
