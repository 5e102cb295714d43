package store

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Catalog is the whole index in memory, for a job that writes the archive anew.
// Such a job must not go on past damage, so here every fault is an error.
//
// A Catalog obeys all the rules that hold between records. A [SegmentReader] shows
// that the segments agree with it. The records are parsed for it alone, so the job may
// change one that no SegmentReader or Decoder has yet to read.
type Catalog struct {
	Entries  []Chain          // in the order of their names
	Records  []*format.Record // in stored order; a record's index here is its position
	Segments []Table          // in stored order
}

// Table is the records of one segment.
type Table struct {
	format.Span
	First, End int // positions
}

// Catalog reads the index of an archive that is no stream.
func (a *Archive) Catalog() (*Catalog, error) {
	if err := a.confirmIndex(); err != nil {
		return nil, err
	}
	if a.index == nil {
		return nil, a.frames.Explain(a.fault)
	}
	const entryMemory = 256 // the record, a usual name, and what the job notes about it
	memory := min(max(0, a.index.totals.Entries), a.length) * entryMemory
	if err := a.job.Claim("changing an archive of so many entries", memory); err != nil {
		return nil, err
	}
	listed, err := a.index.pages.all(a.job, a.workers)
	if err != nil {
		return nil, err
	}
	c := &Catalog{Entries: make([]Chain, 0, len(listed))}
	if err := c.joinEntries(listed); err != nil {
		return nil, err
	}
	if err := c.placeRecords(listed); err != nil {
		return nil, err
	}
	if a.job.Damaged() {
		return nil, ErrSeenDamage
	}
	return c, c.check(a.index.totals)
}

// all parses every page, in parallel.
func (p *pages) all(j *job.Job, workers *job.Workers) ([]*format.Record, error) {
	const readSize = 4 << 20
	parsed, errs := make([][]*format.Record, len(p.rows)), make([]error, len(p.rows))
	var region frame.Region
	end := int64(0)
	for i, row := range p.rows {
		if row.Offset < end {
			errs[i] = job.ErrorAt(row.Offset, errPageTable)
		} else if !region.Holds(row.Span) {
			region, errs[i] = p.frames.Fetch(row.Offset, make([]byte, max(row.Length, min(readSize, p.end-row.Offset))))
		}
		if errs[i] != nil || j.Err() != nil {
			break
		}
		end = row.Offset + row.Length
		holder := region
		workers.Go(func(int) { parsed[i], errs[i] = p.read(row, holder) })
	}
	workers.Wait()
	return slices.Concat(parsed...), cmp.Or(j.Err(), cmp.Or(errs...))
}

func (c *Catalog) joinEntries(listed []*format.Record) error {
	var prev Chain
	for len(listed) > 0 {
		next := firstChain(listed)
		if err := checkListed(prev, next); err != nil {
			return err
		}
		c.Entries, prev, listed = append(c.Entries, next), next, listed[len(next):]
	}
	return nil
}

// firstChain returns the leading records up to one that announces no more.
func firstChain(records []*format.Record) Chain {
	n := 1
	for n < len(records) && records[n-1].More {
		n++
	}
	return records[:n:n]
}

// placeRecords sets Segments and Records. The homes must fill each table exactly.
func (c *Catalog) placeRecords(listed []*format.Record) error {
	counts := map[format.Span]int{}
	for rest := listed; len(rest) > 0; {
		span, n := rest[0].Home.Span(), 1 // neighbours are mostly in one segment
		for n < len(rest) && rest[n].Home.Span() == span {
			n++
		}
		counts[span], rest = counts[span]+n, rest[n:]
	}
	for span := range counts {
		c.Segments = append(c.Segments, Table{Span: span})
	}
	slices.SortFunc(c.Segments, func(a, b Table) int { return cmp.Compare(a.Offset, b.Offset) })
	first := 0
	for i := range c.Segments {
		t := &c.Segments[i]
		t.First, t.End = first, first+counts[t.Span]
		first = t.End
	}

	c.Records = make([]*format.Record, len(listed))
	for _, r := range listed {
		position, ok := c.Position(r.Home)
		if !ok || c.Records[position] != nil {
			return job.ErrorAt(r.Home.Offset, disagreement(r))
		}
		c.Records[position] = r
	}
	return nil
}

// check applies the rules that need the stored order.
func (c *Catalog) check(stated format.Totals) error {
	var prev *format.Record
	var totals format.Totals
	for _, r := range c.Records {
		err := format.CheckSuccessor(prev, r)
		if err == nil && r.Data == format.Copy {
			var source *format.Record
			if position, ok := c.Position(r.Source); ok {
				source = c.Records[position]
			}
			err = format.CheckCopy(r, source)
		}
		if err == nil && r.Kind == format.Hardlink {
			err = format.CheckHardlink(c.Find(r.Name), c.Find(r.Extra.Target))
		}
		if err != nil {
			return job.ErrorAt(r.Home.Offset, err)
		}
		totals.Count(r)
		prev = r
	}
	if totals != stated {
		return frame.ErrFooter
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
