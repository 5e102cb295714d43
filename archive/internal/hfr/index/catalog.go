package index

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Catalog is the whole index in memory, for a job that rewrites the archive. It obeys
// all the rules between records. The records are its own, so the job may change them.
type Catalog struct {
	Entries  []Chain          // in the order of their names
	Records  []*format.Record // in stored order; a record's index here is its position
	Segments []Table          // in stored order
}

// Table locates the records of one segment.
type Table struct {
	format.Span
	First, End int // positions
}

// Catalog reads all pages, in parallel. Any damage is an error.
func (x *Stored) Catalog(j *job.Job, workers *job.Workers) (*Catalog, error) {
	sorted, err := x.parseAll(j, workers)
	if err != nil {
		return nil, err
	}
	c := &Catalog{Entries: slices.AppendSeq(make([]Chain, 0, len(sorted)), Chains(sorted))}
	if err := c.placeRecords(sorted); err != nil {
		return nil, err
	}
	checker := Checker{RecordAt: c.recordAt, Find: c.Find}
	if err := checker.CheckAll(sorted); err != nil {
		return nil, err
	}
	var previous *format.Record
	var totals format.Totals
	for _, r := range c.Records {
		if err := format.CheckSuccessor(previous, r); err != nil {
			return nil, job.ErrorAt(r.Home.Offset, err)
		}
		totals.Count(r)
		previous = r
	}
	if totals != x.Totals() {
		return nil, frame.ErrFooter
	}
	return c, nil
}

func (x *Stored) parseAll(j *job.Job, workers *job.Workers) ([]*format.Record, error) {
	parsed := make([][]*format.Record, len(x.ends.Pages))
	errs := make([]error, len(parsed))
	var region frame.Region
	var end int64
	for i, row := range x.ends.Pages {
		if row.Offset < end {
			errs[i] = job.ErrorAt(row.Offset, ErrPageTable)
		} else if !region.Holds(row.Span) {
			region, errs[i] = x.fetch(row, x.ends.PageTable.Offset)
		}
		if errs[i] != nil || j.Err() != nil {
			break
		}
		end = row.Offset + row.Length
		holder := region
		workers.Go(func(int) { parsed[i], errs[i] = x.parse(row, holder) })
	}
	workers.Wait()
	return slices.Concat(parsed...), cmp.Or(j.Err(), cmp.Or(errs...))
}

// placeRecords sets Segments and Records. The homes must fill each table exactly.
func (c *Catalog) placeRecords(sorted []*format.Record) error {
	counts := map[format.Span]int{}
	for rest := sorted; len(rest) > 0; {
		span, n := rest[0].Home.Span(), 1 // neighbours are mostly in one segment
		for n < len(rest) && rest[n].Home.Span() == span {
			n++
		}
		counts[span] += n
		rest = rest[n:]
	}
	for span := range counts {
		c.Segments = append(c.Segments, Table{Span: span})
	}
	slices.SortFunc(c.Segments, func(a, b Table) int { return cmp.Compare(a.Offset, b.Offset) })
	end := 0
	for i := range c.Segments {
		t := &c.Segments[i]
		t.First = end
		end += counts[t.Span]
		t.End = end
	}

	c.Records = make([]*format.Record, len(sorted))
	for _, r := range sorted {
		position, ok := c.Position(r.Home)
		if !ok || c.Records[position] != nil {
			return job.ErrorAt(r.Home.Offset, Mismatch(r))
		}
		c.Records[position] = r
	}
	return nil
}

// SegmentAt returns the index in Segments of the first that starts at or after offset.
func (c *Catalog) SegmentAt(offset int64) int {
	return sort.Search(len(c.Segments), func(i int) bool { return c.Segments[i].Offset >= offset })
}

// Position finds the record at a place. That succeeds for the home and the source of every record.
func (c *Catalog) Position(place format.Place) (position int, ok bool) {
	i := c.SegmentAt(place.Offset)
	if i == len(c.Segments) {
		return 0, false
	}
	t := &c.Segments[i]
	position = t.First + int(place.Ordinal)
	return position, t.Span == place.Span() && position < t.End
}

func (c *Catalog) recordAt(place format.Place) *format.Record {
	if position, ok := c.Position(place); ok {
		return c.Records[position]
	}
	return nil
}

// ChainAt returns the entry whose first record has this position.
func (c *Catalog) ChainAt(position int) Chain { return firstChain(c.Records[position:]) }

// Search returns the index in Entries of the first at or after name, and whether it has that name.
func (c *Catalog) Search(name string) (i int, found bool) {
	return slices.BinarySearchFunc(c.Entries, name, func(e Chain, name string) int { return format.CompareNames(e.Name(), name) })
}

// Find returns the entry of this name, or nil.
func (c *Catalog) Find(name string) Chain {
	if i, found := c.Search(name); found {
		return c.Entries[i]
	}
	return nil
}

// From implements entry.Index.
func (c *Catalog) From(name string) iter.Seq2[Chain, error] {
	return func(yield func(Chain, error) bool) {
		i, _ := c.Search(name)
		for i < len(c.Entries) && yield(c.Entries[i], nil) {
			i++
		}
	}
}

// Len implements entry.Index.
func (c *Catalog) Len() int64 { return int64(len(c.Entries)) }
