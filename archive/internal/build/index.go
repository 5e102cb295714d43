package build

import (
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// An index page holds about 2,000 records: enough to pack well, and parsed in a
// fraction of a millisecond.
const pageWeight = 320 << 10

// finish writes the index, the page table and the footer.
func (p *pipeline) finish(segments []*recorded, totals format.Totals) error {
	records := sortedRecords(segments) // names are not the pipeline's, so this overlaps with packing
	workers := job.NewWorkers(p.threadCount)
	if p.audits {
		workers.Go(func(int) { p.fail(audit(records)) }) // All waits for this too
	}
	p.wait()

	pages := splitPages(records)
	tables := make([][]byte, len(pages))
	workers.All(len(pages), func(_, i int) {
		if p.failure() == nil {
			table, err := format.AppendTable(nil, format.PageFrame, pages[i], p.coder())
			tables[i] = table
			p.fail(err)
		}
	})

	var pageTable []byte
	for i, page := range pages {
		if err := p.failure(); err != nil {
			return err
		}
		span, err := p.frames.Write(format.PageFrame, tables[i], nil)
		if err != nil {
			return err
		}
		pageTable = format.AppendPage(pageTable, format.Page{Span: span, Name: page[0].Name, Start: page[0].Start})
	}

	if len(pageTable) > format.MaxTable {
		return fmt.Errorf("%w: the index needs a page table of %d bytes; the most is %d", format.ErrLimit, len(pageTable), format.MaxTable)
	}
	if err := p.failure(); err != nil {
		return err
	}
	return p.frames.Finish(pageTable, totals)
}

func splitPages(records []*format.Record) (pages [][]*format.Record) {
	for len(records) > 0 {
		n := 0
		for weight := 0; n < len(records) && weight < pageWeight; n++ {
			weight += records[n].Weight()
		}
		pages, records = append(pages, records[:n]), records[n:]
	}
	return pages
}

func sortedRecords(segments []*recorded) []*format.Record {
	count := 0
	for _, s := range segments {
		count += len(s.records)
	}
	records := make([]*format.Record, 0, count)
	for _, s := range segments {
		records = append(records, s.records...)
	}
	slices.SortFunc(records, format.CompareRecords)
	return records
}
