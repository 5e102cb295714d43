package index

import (
	"cmp"
	"errors"
	"iter"
	"slices"
	"sort"
	"sync"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/lru"
	"github.com/huffar/huffar/format"
)

// This many parsed pages are cached, some 5 MB.
const cachedPages = 16

// Stored is the Index in an archive's pages, which it reads as they are needed. It
// checks each entry that it yields against the one before.
type Stored struct {
	// Tables rebuilds the segments' tables from all pages, once; see [GroupByHome].
	Tables func() (map[int64][]format.Record, error)

	frames   *frame.Reader
	ends     frame.Ends
	parallel bool // a second thread may parse the next page
	cache    lru.Cache[int, page]
}

// page is the records of a page, or the damage that it has.
type page struct {
	records []*format.Record
	fault   error
}

// NewStored returns the index that ends describes.
func NewStored(frames *frame.Reader, ends frame.Ends, threads int) *Stored {
	x := &Stored{frames: frames, ends: ends, parallel: threads > 1}
	x.cache.Budget = cachedPages
	x.Tables = sync.OnceValues(x.rebuildTables)
	return x
}

// Totals implements Index.
func (x *Stored) Totals() format.Totals { return x.ends.Totals }

// Pages returns the rows of the page table.
func (x *Stored) Pages() []format.Page { return x.ends.Pages }

// page returns the records of page i. If region holds that, it is not fetched again.
func (x *Stored) page(i int, region frame.Region) ([]*format.Record, error) {
	p, release, err := x.cache.Get(i, func() (page, int, error) {
		records, err := x.parse(x.ends.Pages[i], region)
		if job.IsDamage(err) {
			return page{fault: err}, 1, nil
		}
		return page{records: records}, 1, err
	})
	release()
	return p.records, cmp.Or(err, p.fault)
}

func (x *Stored) parse(row format.Page, region frame.Region) (_ []*format.Record, err error) {
	if !region.Holds(row.Span) {
		region, err = x.fetch(row, 0)
		if err != nil {
			return nil, err
		}
	}
	f, err := region.Frame(row.Span, format.PageFrame)
	if err != nil {
		return nil, err
	}
	records, err := f.Records()
	if err == nil && (records[0].Name != row.Name || records[0].Start != row.Start) {
		err = ErrPageTable
	}
	if err != nil {
		return nil, job.ErrorAt(row.Offset, err)
	}
	return Pointers(records), nil
}

// fetch reads a page, and the following ones up to length bytes in all.
func (x *Stored) fetch(row format.Page, length int64) (frame.Region, error) {
	const maxRead = 4 << 20
	length = min(length, maxRead, x.ends.PageTable.Offset-row.Offset)
	return x.frames.Fetch(row.Offset, make([]byte, max(row.Length, length)))
}

// pageOf returns the page that would have the first record of name.
func (x *Stored) pageOf(name string) int {
	rows := x.ends.Pages
	after := sort.Search(len(rows), func(i int) bool {
		return cmp.Or(format.CompareNames(rows[i].Name, name), cmp.Compare(rows[i].Start, 0)) > 0
	})
	return max(0, after-1)
}

// recordsFrom yields the records from the first of name on, a page at a time. It ends after an error.
func (x *Stored) recordsFrom(name string) iter.Seq2[[]*format.Record, error] {
	return func(yield func([]*format.Record, error) bool) {
		rows, first := x.ends.Pages, x.pageOf(name)
		var ahead frame.Region // a long run is read in growing steps, since each may be a web request
		var parsing sync.WaitGroup
		defer parsing.Wait()
		for i := first; i < len(rows); i++ {
			if i >= first+2 && !ahead.Holds(rows[i].Span) && !x.cache.Has(i) {
				ahead, _ = x.fetch(rows[i], int64(i-first)<<16) // on failure, page reads for itself
			}
			records, err := x.page(i, ahead)
			if region := ahead; x.parallel && i+1 < len(rows) && region.Holds(rows[i+1].Span) {
				parsing.Go(func() { _, _ = x.page(i+1, region) })
			}
			if i == first {
				start, _ := Search(records, name)
				records = records[start:]
			}
			if !yield(records, err) || err != nil {
				return
			}
		}
	}
}

// From implements Index.
func (x *Stored) From(name string) iter.Seq2[Chain, error] {
	return func(yield func(Chain, error) bool) {
		var joiner Joiner
		var checker Checker
		for records, err := range x.recordsFrom(name) {
			for c := range joiner.Join(records) {
				err = checker.Check(c)
				if err != nil {
					break
				}
				if !yield(c, nil) {
					return
				}
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
		if joiner.Open != nil {
			yield(nil, checker.Check(joiner.Open))
		}
	}
}

// Position implements Index.
func (x *Stored) Position(name string) (int64, error) {
	if len(x.ends.Pages) == 0 {
		return 0, OutOfOrder(name)
	}
	i := x.pageOf(name)
	records, err := x.page(i, frame.Region{})
	if err != nil {
		return 0, err
	}
	position, err := (&Sorted{Records: records}).Position(name)
	return int64(i)<<recordBits + position, err
}

// NameAt implements Index.
func (x *Stored) NameAt(position int64) (string, error) {
	if position>>recordBits >= int64(len(x.ends.Pages)) {
		return "", nil
	}
	records, err := x.page(int(position>>recordBits), frame.Region{})
	if err != nil {
		return "", err
	}
	return (&Sorted{Records: records}).NameAt(position % (1 << recordBits))
}

func (x *Stored) rebuildTables() (map[int64][]format.Record, error) {
	var all []*format.Record
	for records, err := range x.recordsFrom("") {
		if err != nil && !errors.Is(err, format.ErrDamaged) {
			return nil, err
		}
		all = append(all, records...)
	}
	return GroupByHome(all), nil
}

// GroupByHome rebuilds segments' tables from records of the index, by the segments'
// offsets. It leaves out a table that has gaps or doesn't fit its frame.
func GroupByHome(records []*format.Record) map[int64][]format.Record {
	tables := map[int64][]format.Record{}
	for _, r := range records {
		tables[r.Home.Offset] = append(tables[r.Home.Offset], *r)
	}
	for offset, table := range tables {
		slices.SortFunc(table, func(a, b format.Record) int { return ComparePlaces(a.Home, b.Home) })
		if !isWholeTable(table) {
			delete(tables, offset)
		}
	}
	return tables
}

func isWholeTable(table []format.Record) bool {
	place := table[0].Home
	var packed int64
	for i := range table {
		place.Ordinal = uint32(i)
		if table[i].Home != place {
			return false
		}
		packed += int64(table[i].Packed)
	}
	return packed <= int64(place.Length)-int64(format.HeadSize) && format.CheckSegment(table, int(packed)) == nil
}
