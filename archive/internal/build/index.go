package build

import (
	"fmt"
	"slices"

	"github.com/huffar/huffar/format"
)

// An index page holds about 2,000 records: enough to pack well, and parsed in a
// fraction of a millisecond.
const pageWeight = 320 << 10

// finish writes the index, the page table and the footer.
func (p *pipeline) finish(segments []*recorded, totals format.Totals) error {
	records := sortedRecords(segments) // names are not the pipeline's, so this overlaps with packing
	if p.audits {
		p.fail(audit(records))
	}
	p.wait()

	var pageTable []byte
	for len(records) > 0 {
		n := 0
		for weight := 0; n < len(records) && weight < pageWeight; n++ {
			weight += records[n].Weight()
		}
		if err := p.failure(); err != nil {
			return err
		}
		table, err := p.table(format.PageFrame, records[:n])
		if err != nil {
			return err
		}
		span, err := p.frames.Write(format.PageFrame, table, nil)
		if err != nil {
			return err
		}
		pageTable = format.AppendPage(pageTable, format.Page{Span: span, Name: records[0].Name, Start: records[0].Start})
		records = records[n:]
	}

	if len(pageTable) > format.MaxTable {
		return fmt.Errorf("%w: the index needs a page table of %d bytes; the most is %d", format.ErrLimit, len(pageTable), format.MaxTable)
	}
	if err := p.failure(); err != nil {
		return err
	}
	return p.frames.Finish(pageTable, totals)
}

func sortedRecords(segments []*recorded) []*format.Record {
	count := 0
	for _, s := range segments {
		count += len(s.records)
	}
	records := make([]*format.Record, 0, count)
	for _, s := range segments {
		for i := range s.records {
			records = append(records, &s.records[i])
		}
	}
	slices.SortFunc(records, format.CompareRecords)
	return records
}
