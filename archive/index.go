package archive

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"
	"sort"
	"sync"

	"github.com/huffar/huffar/format"
)

// index finds entries by name. It either reads the archive's pages as they are
// needed, or holds all the records that a survey found. It is safe for
// concurrent use.
type index struct {
	at io.ReaderAt

	footer format.Footer
	pages  []format.Page
	cache  lru[int, []*format.Record]

	records  []*format.Record          // sorted
	segments map[int64][]format.Record // by offset; nil unless surveyed
	lost     map[format.Place]error    // pieces, by their owner's place
	broken   map[string]error          // entries whose records are incomplete or at odds

	rebuild func() (map[int64][]format.Record, error) // see recordsOf
}

// An index keeps this many parsed pages, some 5 MB.
const cachedPages = 16

// openIndex reads the footer and the page table.
func openIndex(at io.ReaderAt, size int64) (*index, error) {
	x := &index{at: at, cache: lru[int, []*format.Record]{budget: cachedPages}}
	x.rebuild = sync.OnceValues(x.allByHome)
	last := format.Span{Offset: size - int64(format.FooterSize), Length: int64(format.FooterSize)}
	if !last.Within(size) {
		return nil, errorAt(size, ErrTruncated)
	}
	_, table, err := x.readTable(last, format.FooterFrame, nil)
	if err != nil {
		return nil, err
	}
	if x.footer, err = format.ParseFooter(table); err == nil && !x.footer.PageTable.Within(last.Offset) {
		err = errFooter
	}
	if err != nil {
		return nil, errorAt(last.Offset, err)
	}
	head, table, err := x.readTable(x.footer.PageTable, format.PageTableFrame, nil)
	if err != nil {
		return nil, err
	}
	if x.pages, err = format.ParsePageTable(head, table); err != nil {
		return nil, errorAt(head.Offset, err)
	}
	return x, nil
}

// readTable reads a frame of the index, unless its bytes are given.
func (x *index) readTable(span format.Span, kind format.FrameKind, frame []byte) (head format.Head, table []byte, err error) {
	if frame == nil {
		if frame, err = readAt(x.at, make([]byte, span.Length), span.Offset); err != nil {
			return head, nil, err
		}
	}
	head, table, err = splitFrame(frame, span, kind)
	return head, table, errorAt(span.Offset, err)
}

// splitFrame checks that frame is what was expected at span, and returns its table.
func splitFrame(frame []byte, span format.Span, kind format.FrameKind) (format.Head, []byte, error) {
	head, err := format.ParseHead(frame, span.Offset)
	if err != nil {
		return head, nil, err
	}
	if head.Kind != kind || head.Span() != span {
		return head, nil, damaged(47, "the frame here is not the one that the index points to")
	}
	table := frame[format.HeadSize:min(len(frame), format.HeadSize+head.TableLength)]
	return head, table, head.CheckTable(table)
}

// page returns the records of a page, whose bytes may be given.
func (x *index) page(i int, frame []byte) ([]*format.Record, error) {
	return x.cache.get(i, func() ([]*format.Record, int, error) {
		p := x.pages[i]
		head, table, err := x.readTable(p.Span, format.PageFrame, frame)
		if err != nil {
			return nil, 0, err
		}
		records, err := format.ParseTable(head, table, columnCoder(0))
		if err == nil && (records[0].Name != p.Name || records[0].Start != p.Start) {
			err = errPageTable
		}
		pointers := make([]*format.Record, len(records))
		for i := range records {
			pointers[i] = &records[i]
		}
		return pointers, 1, errorAt(p.Offset, err)
	})
}

// pagesFrom yields the records from the first of name on, a page at a time.
func (x *index) pagesFrom(name string) iter.Seq2[[]*format.Record, error] {
	return func(yield func([]*format.Record, error) bool) {
		first := max(0, sort.Search(len(x.pages), func(i int) bool {
			return cmp.Or(format.CompareNames(x.pages[i].Name, name), cmp.Compare(x.pages[i].Start, 0)) > 0
		})-1)
		var ahead []byte // a long run is read in large steps, since each may be a web request
		var aheadOffset int64
		for i := first; i < len(x.pages); i++ {
			var frame []byte
			if p := x.pages[i]; i >= first+2 && !x.cache.has(i) {
				if p.Offset+p.Length > aheadOffset+int64(len(ahead)) {
					length := max(p.Length, min(int64(i-first)<<16, 4<<20, x.footer.PageTable.Offset-p.Offset))
					ahead, _ = readAt(x.at, make([]byte, length), p.Offset) // on failure, page reads for itself
					aheadOffset = p.Offset
				}
				if start := p.Offset - aheadOffset; start+p.Length <= int64(len(ahead)) {
					frame = ahead[start:][:p.Length]
				}
			}
			records, err := x.page(i, frame)
			if i == first {
				records = records[search(records, name):]
			}
			if !yield(records, err) || err != nil {
				return
			}
		}
	}
}

func search(records []*format.Record, name string) int {
	return sort.Search(len(records), func(i int) bool { return format.CompareNames(records[i].Name, name) >= 0 })
}

// from yields the entries in order, from the first at or after name. It ends
// after an error.
func (x *index) from(name string) iter.Seq2[entry, error] {
	return func(yield func(entry, error) bool) {
		if x.segments != nil {
			x.inMemoryFrom(name)(func(e entry) bool { return yield(e, nil) })
			return
		}
		var prev, open entry
		for records, err := range x.pagesFrom(name) {
			if err != nil {
				yield(nil, err)
				return
			}
			for i, r := range records {
				e := entry(records[i : i+1 : i+1])
				if open != nil {
					e = append(open, r)
				}
				if open = e; r.More && r.Name == e.name() {
					continue
				}
				if err := checkListed(prev, e); err != nil {
					yield(nil, err)
					return
				}
				if prev, open = e, nil; !yield(e, nil) {
					return
				}
			}
		}
		if open != nil {
			yield(nil, checkListed(prev, open))
		}
	}
}

func checkListed(prev, e entry) error {
	err := format.CheckEntry(e)
	if err == nil && prev != nil {
		if err = format.CheckNeighbours(prev[0], e[0]); format.CompareNames(prev.name(), e.name()) >= 0 {
			err = damaged(46, "the index is out of order at %q", e.name())
		}
	}
	if err != nil {
		return &Error{Offset: e[0].Home.Offset, Err: err}
	}
	return nil
}

func (x *index) inMemoryFrom(name string) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for rest := x.records[search(x.records, name):]; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].Name == rest[0].Name {
				n++
			}
			if !yield(rest[:n:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// first returns the first entry at or after name, or nil.
func (x *index) first(name string) (entry, error) {
	for e, err := range x.from(name) {
		return e, err
	}
	return nil, nil
}

// find returns the entry of this name, or nil.
func (x *index) find(name string) (entry, error) {
	e, err := x.first(name)
	if e == nil || e.name() != name {
		return nil, err
	}
	return e, nil
}

// fault tells why a survey found e to be lost, if it did.
func (x *index) fault(e entry) error {
	cause := x.broken[e.name()]
	for _, r := range e {
		cause = cmp.Or(cause, x.lost[r.Stored()])
	}
	if cause == nil {
		return nil
	}
	return errorLost(e.name(), cause)
}

// recordAt returns the record that a survey found at place, or nil.
func (x *index) recordAt(place format.Place) *format.Record {
	if records := x.segments[place.Offset]; int(place.Ordinal) < len(records) {
		return &records[place.Ordinal]
	}
	return nil
}

// recordsOf returns a segment's records without reading its table, or nil.
func (x *index) recordsOf(offset int64) ([]format.Record, error) {
	if x.segments != nil {
		return x.segments[offset], nil
	}
	segments, err := x.rebuild()
	return segments[offset], err
}

func (x *index) allByHome() (map[int64][]format.Record, error) {
	var all []*format.Record
	for records, err := range x.pagesFrom("") {
		if err != nil && !errors.Is(err, ErrDamaged) {
			return nil, err
		}
		all = append(all, records...)
	}
	return groupByHome(all), nil
}

// groupByHome rebuilds segments' tables from records of the index. It leaves out
// a table that has gaps or doesn't fit its frame.
func groupByHome(records []*format.Record) map[int64][]format.Record {
	segments := map[int64][]format.Record{}
	for _, r := range records {
		segments[r.Home.Offset] = append(segments[r.Home.Offset], *r)
	}
	for offset, table := range segments {
		slices.SortFunc(table, func(a, b format.Record) int { return cmp.Compare(a.Home.Ordinal, b.Home.Ordinal) })
		place, packed, whole := table[0].Home, int64(0), true
		for i := range table {
			place.Ordinal = uint32(i)
			whole, packed = whole && table[i].Home == place, packed+int64(table[i].Packed)
		}
		if !whole || packed > int64(place.Length)-int64(format.HeadSize) || format.CheckSegment(table, int(packed)) != nil {
			delete(segments, offset)
		}
	}
	return segments
}
