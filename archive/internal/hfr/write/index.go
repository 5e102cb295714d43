package write

import (
	"fmt"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// An index page holds about 2,000 records: enough to pack well, and parsed in a
// fraction of a millisecond.
const pageWeight = 320 << 10

// writeIndex writes the index, the page table and the footer.
func (p *pipeline) writeIndex(tables []*table, totals format.Totals) error {
	records := sortedRecords(tables) // the pipeline changes no names, so this can overlap with packing
	p.writes.Wait()                  // all else reads what the pipeline fills in

	workers := job.NewWorkers(p.packerCount)
	if p.checksIndex {
		workers.Go(func(int) { p.fail(checkRecords(records)) }) // All waits for this too
	}
	pages := splitPages(records)
	encoded := make([][]byte, len(pages))
	workers.All(len(pages), func(_, i int) {
		if p.failure() == nil {
			var err error
			encoded[i], err = format.AppendTable(nil, format.PageFrame, pages[i], p.columnCoder())
			p.fail(err)
		}
	})

	var pageTable []byte
	if base := p.opts.Base; base != nil && p.failure() == nil {
		id, err := base.ID(records)
		p.fail(err)
		pageTable = base.Ref.AppendPageTableStart(nil, id)
	}
	for i, page := range pages {
		if err := p.failure(); err != nil {
			return err
		}
		span, err := p.frames.Write(format.PageFrame, encoded[i], nil)
		if err != nil {
			return err
		}
		pageTable = format.AppendPage(pageTable, format.Page{Span: span, Name: page[0].Name, Start: page[0].Start})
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
		pages = append(pages, records[:n])
		records = records[n:]
	}
	return pages
}

func sortedRecords(tables []*table) []*format.Record {
	count := 0
	for _, s := range tables {
		count += len(s.records)
	}
	records := make([]*format.Record, 0, count)
	for _, s := range tables {
		records = append(records, s.records...)
	}

	// The records come in one sorted run from a walk, and in a few from a change or a merge.
	starts := []int{0}
	for i := 1; i < count; i++ {
		if format.CompareRecords(records[i-1], records[i]) > 0 {
			starts = append(starts, i)
		}
	}
	mergeRuns(records, append(starts, count), nil)
	return records
}

// mergeRuns sorts the records from the first of bounds up to the last, which are sorted
// between each bound and the next. It returns scratch, which it may have grown.
func mergeRuns(records []*format.Record, bounds []int, scratch []*format.Record) []*format.Record {
	if len(bounds) <= 2 {
		return scratch
	}
	half := len(bounds) / 2
	scratch = mergeRuns(records, bounds[:half+1], scratch)
	scratch = mergeRuns(records, bounds[half:], scratch)

	start, middle, end := bounds[0], bounds[half], bounds[len(bounds)-1]
	scratch = append(scratch[:0], records[start:middle]...)
	left, right := scratch, records[middle:end]
	for i := start; len(left) > 0; i++ { // what is then left of right is in its place
		if len(right) > 0 && format.CompareRecords(right[0], left[0]) < 0 {
			records[i], right = right[0], right[1:]
		} else {
			records[i], left = left[0], left[1:]
		}
	}
	return scratch
}

// checkRecords tests sorted records against the rules for entries and their names.
func checkRecords(records []*format.Record) error {
	if err := new(index.Checker).CheckAll(records); err != nil {
		return fmt.Errorf("the new archive would be invalid, which is a bug in huffar: %v", err) //nolint:errorlint // no input is damaged
	}
	return nil
}
