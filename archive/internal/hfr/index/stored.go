package index

import (
	"cmp"
	"errors"
	"iter"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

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
	compact  lru.Cache[int, *compactPage] // see Keep

	latestBlock atomic.Pointer[parsedBlock]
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

// Keep makes the index keep up to this many bytes of the pages that it reads, in a compact form.
// It must not be called while the index is in use.
func (x *Stored) Keep(bytes int) { x.compact.Budget = bytes }

// compactPage returns page i if it is kept only in that form, or else nil.
func (x *Stored) compactPage(i int) *compactPage {
	if x.compact.Budget <= 0 || x.cache.Has(i) {
		return nil
	}
	p, _ := x.compact.Lookup(i)
	return p
}

// page returns the records of page i. If region holds that, it is not fetched again.
func (x *Stored) page(i int, region frame.Region) ([]*format.Record, error) {
	p, release, err := x.cache.Get(i, func() (page, int, error) {
		records, err := x.parse(x.ends.Pages[i], region)
		if job.IsDamage(err) {
			return page{fault: err}, 1, nil
		}
		if err == nil && x.compact.Budget > 0 {
			x.compact.Add(i, func() (*compactPage, int) {
				return newCompactPage(records, x.ends.Pages[i].Offset, x.frames.Features())
			})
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

// rowOf returns the row of a page table at which the first record of name would be.
func rowOf(rows []format.Page, name string) int {
	after := sort.Search(len(rows), func(i int) bool {
		return cmp.Or(format.CompareNames(rows[i].Name, name), cmp.Compare(rows[i].Start, 0)) > 0
	})
	return max(0, after-1)
}

// recordsFrom gives yield the records from the first of name on, a page or a block at a time, until it returns false.
func (x *Stored) recordsFrom(name string, yield func([]*format.Record) bool) error {
	rows, first := x.ends.Pages, rowOf(x.ends.Pages, name)
	give := func(records []*format.Record) bool {
		start, _ := Search(records, name)
		return yield(records[start:])
	}
	var ahead frame.Region // a long run is read in growing steps, since each may be a web request
	var next chan struct{} // closed once the next page has been parsed in the background
	for i := first; i < len(rows); i++ {
		if p := x.compactPage(i); p != nil {
			for block := rowOf(p.blocks, name); block < len(p.blocks); block++ {
				if records, err := x.block(p, block); err != nil || !give(records) {
					return err
				}
			}
			continue
		}
		if i >= first+2 && !ahead.Holds(rows[i].Span) && !x.cache.Has(i) {
			ahead, _ = x.fetch(rows[i], int64(i-first)<<16) // on failure, page reads for itself
		}
		records, err := x.page(i, ahead)
		if region, following := ahead, i+1; x.parallel && following < len(rows) && region.Holds(rows[following].Span) {
			done := make(chan struct{})
			next = done
			go func() {
				defer close(done)
				_, _ = x.page(following, region)
			}()
		}
		if err != nil || !give(records) {
			if next != nil {
				<-next
			}
			return err
		}
	}
	return nil
}

// From implements Index.
func (x *Stored) From(name string) iter.Seq2[Chain, error] {
	return func(yield func(Chain, error) bool) {
		var joiner Joiner
		var checker Checker
		var fault error
		wantsMore := true
		err := x.recordsFrom(name, func(records []*format.Record) bool {
			for c := range joiner.Join(records) {
				fault = checker.Check(c)
				wantsMore = fault == nil && yield(c, nil)
				if !wantsMore {
					break
				}
			}
			return wantsMore
		})
		if wantsMore && joiner.Open != nil {
			fault = checker.Check(joiner.Open)
		}
		if err = cmp.Or(err, fault); err != nil {
			yield(nil, err)
		}
	}
}

// around returns records of page i, among them the one that locate finds in a compact page, and the position of the first.
func (x *Stored) around(i int, locate func(*compactPage) (block int)) (_ *Sorted, position int64, err error) {
	if i >= len(x.ends.Pages) {
		return new(Sorted), 0, nil
	}
	var part Sorted
	position = int64(i) << recordBits
	if p := x.compactPage(i); p != nil {
		block := min(locate(p), len(p.blocks)-1)
		position += int64(block * blockRecords)
		part.Records, err = x.block(p, block)
	} else {
		part.Records, err = x.page(i, frame.Region{})
	}
	return &part, position, err
}

// Position implements Index.
func (x *Stored) Position(name string) (int64, error) {
	part, first, err := x.around(rowOf(x.ends.Pages, name), func(p *compactPage) int { return rowOf(p.blocks, name) })
	if err != nil {
		return 0, err
	}
	position, err := part.Position(name)
	return first + position, err
}

// NameAt implements Index.
func (x *Stored) NameAt(position int64) (string, error) {
	page := int(min(position>>recordBits, int64(len(x.ends.Pages))))
	part, first, err := x.around(page, func(*compactPage) int { return int(position%(1<<recordBits)) / blockRecords })
	if err != nil {
		return "", err
	}
	return part.NameAt(position - first)
}

func (x *Stored) rebuildTables() (map[int64][]format.Record, error) {
	var all []*format.Record
	err := x.recordsFrom("", func(records []*format.Record) bool {
		all = append(all, records...)
		return true
	})
	if err != nil && !errors.Is(err, format.ErrDamaged) {
		return nil, err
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
