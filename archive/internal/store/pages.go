package store

import (
	"cmp"
	"errors"
	"iter"
	"slices"
	"sort"
	"sync"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// This many parsed pages are kept, some 5 MB.
const cachedPages = 16

var errPageTable = job.Broken(48, "the page table does not match the pages of the index")

// pages reads the stored index a page at a time. It is safe for concurrent use.
type pages struct {
	frames *frame.Reader
	rows   []format.Page
	end    int64 // of the last page, at the latest
	cache  lru[int, []*format.Record]

	parallel bool // a second thread may parse the next page

	// rebuild may be nil. It gives the records of a page that is damaged.
	rebuild func(page int) ([]*format.Record, error)

	// tables rebuilds the segments' tables from all pages, once. They are by offset.
	tables func() (map[int64][]format.Record, error)
}

func newPages(frames *frame.Reader, ends frame.Ends, threads int) *pages {
	p := &pages{frames: frames, rows: ends.Pages, end: ends.PageTable.Offset, parallel: threads > 1}
	p.cache.budget = cachedPages
	p.tables = sync.OnceValues(p.rebuildTables)
	return p
}

// page returns the records of a page, which ahead may hold.
func (p *pages) page(i int, ahead frame.Region) ([]*format.Record, error) {
	records, release, err := p.cache.get(i, func() ([]*format.Record, int, error) {
		records, err := p.read(p.rows[i], ahead)
		if job.IsDamage(err) && p.rebuild != nil {
			records, err = p.rebuild(i)
		}
		return records, 1, err
	})
	release()
	return records, err
}

func (p *pages) read(row format.Page, region frame.Region) (_ []*format.Record, err error) {
	if !region.Holds(row.Span) {
		region, err = p.frames.Fetch(row.Offset, make([]byte, row.Length))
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
		err = errPageTable
	}
	if err != nil {
		return nil, job.ErrorAt(row.Offset, err)
	}
	pointers := make([]*format.Record, len(records))
	for i := range records {
		pointers[i] = &records[i]
	}
	return pointers, nil
}

// pageOf returns the page that has the first record of name, if any has.
func (p *pages) pageOf(name string) int {
	after := sort.Search(len(p.rows), func(i int) bool {
		return cmp.Or(format.CompareNames(p.rows[i].Name, name), cmp.Compare(p.rows[i].Start, 0)) > 0
	})
	return max(0, after-1)
}

// from yields the records from the first of name on, a page at a time. It ends after an error.
func (p *pages) from(name string) iter.Seq2[[]*format.Record, error] {
	return func(yield func([]*format.Record, error) bool) {
		first := p.pageOf(name)
		var ahead frame.Region                    // a long run is read in growing steps, since each may be a web request
		var next func() ([]*format.Record, error) // gives page i, if that has been started
		var parsing sync.WaitGroup
		defer parsing.Wait()
		for i := first; i < len(p.rows); i++ {
			if row := p.rows[i]; i >= first+2 && !ahead.Holds(row.Span) && !p.cache.has(i) {
				length := max(row.Length, min(int64(i-first)<<16, 4<<20, p.end-row.Offset))
				ahead, _ = p.frames.Fetch(row.Offset, make([]byte, length)) // on failure, page reads for itself
			}
			if next == nil {
				next = p.pageOnce(i, ahead)
			}
			records, err := next()
			next = nil
			if p.parallel && i+1 < len(p.rows) && ahead.Holds(p.rows[i+1].Span) {
				following := p.pageOnce(i+1, ahead)
				parsing.Go(func() { _, _ = following() })
				next = following
			}
			if i == first {
				records = records[search(records, name):]
			}
			if !yield(records, err) || err != nil {
				return
			}
		}
	}
}

func (p *pages) pageOnce(i int, ahead frame.Region) func() ([]*format.Record, error) {
	return sync.OnceValues(func() ([]*format.Record, error) { return p.page(i, ahead) })
}

// chainsFrom joins the records of from into entries, and checks those.
func (p *pages) chainsFrom(name string) iter.Seq2[Chain, error] {
	return func(yield func(Chain, error) bool) {
		var prev, open Chain // open has more records to come
		for records, err := range p.from(name) {
			if err != nil {
				yield(nil, err)
				return
			}
			for i, r := range records {
				c := Chain(records[i : i+1 : i+1])
				if open != nil {
					c = append(open, r)
				}
				if r.More && r.Name == c.Name() {
					open = c
					continue
				}
				if err := checkListed(prev, c); err != nil {
					yield(nil, err)
					return
				}
				if !yield(c, nil) {
					return
				}
				prev, open = c, nil
			}
		}
		if open != nil {
			yield(nil, checkListed(prev, open))
		}
	}
}

func checkListed(prev, c Chain) error {
	err := format.CheckEntry(c)
	switch {
	case err != nil || prev == nil:
	case format.CompareNames(prev.Name(), c.Name()) >= 0:
		err = outOfOrder(c.Name())
	default:
		err = format.CheckNeighbours(prev[0], c[0])
	}
	return job.ErrorAt(c[0].Home.Offset, err)
}

func outOfOrder(name string) error { return job.Broken(46, "the index is out of order at %q", name) }

func (p *pages) rebuildTables() (map[int64][]format.Record, error) {
	var all []*format.Record
	for records, err := range p.from("") {
		if err != nil && !errors.Is(err, format.ErrDamaged) {
			return nil, err
		}
		all = append(all, records...)
	}
	return groupByHome(all), nil
}

// groupByHome rebuilds segments' tables from records of the index. It leaves out
// a table that has gaps or doesn't fit its frame.
func groupByHome(records []*format.Record) map[int64][]format.Record {
	tables := map[int64][]format.Record{}
	for _, r := range records {
		tables[r.Home.Offset] = append(tables[r.Home.Offset], *r)
	}
	for offset, table := range tables {
		slices.SortFunc(table, func(a, b format.Record) int { return cmp.Compare(a.Home.Ordinal, b.Home.Ordinal) })
		if !isWholeTable(table) {
			delete(tables, offset)
		}
	}
	return tables
}

func isWholeTable(table []format.Record) bool {
	place := table[0].Home
	for i := range table {
		place.Ordinal = uint32(i)
		if table[i].Home != place {
			return false
		}
	}
	packed := packedBefore(table, len(table))
	return packed <= int64(place.Length)-int64(format.HeadSize) && format.CheckSegment(table, int(packed)) == nil
}
