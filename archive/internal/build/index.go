package build

import (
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

	// They come in one sorted run from a walk, and in a few from a change or a merge.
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
// between each bound and the next. It returns room, which it may have grown.
func mergeRuns(records []*format.Record, bounds []int, room []*format.Record) []*format.Record {
	if len(bounds) <= 2 {
		return room
	}
	half := len(bounds) / 2
	room = mergeRuns(records, bounds[:half+1], room)
	room = mergeRuns(records, bounds[half:], room)

	start, middle, end := bounds[0], bounds[half], bounds[len(bounds)-1]
	room = append(room[:0], records[start:middle]...)
	left, right := room, records[middle:end]
	for i := start; len(left) > 0; i++ { // what is then left of right is in its place
		if len(right) > 0 && format.CompareRecords(right[0], left[0]) < 0 {
			records[i], right = right[0], right[1:]
		} else {
			records[i], left = left[0], left[1:]
		}
	}
	return room
}
