package store

import (
	"cmp"
	"iter"
	"sort"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// index finds entries by name, and segments by span. It either reads the
// archive's pages as they are needed, or holds all that a survey found. It is
// safe for concurrent use.
type index struct {
	frames *frame.Reader
	totals format.Totals

	pages *pages // nil for a survey's index, which has the fields below instead

	records []*format.Record          // sorted
	tables  map[int64][]format.Record // each segment's records, by its offset
	lost    map[format.Place]error    // own pieces and slices, by their records' places
	broken  map[string]error          // entries whose records are incomplete or at odds
}

func newStoredIndex(frames *frame.Reader, ends frame.Ends, threads int) *index {
	return &index{frames: frames, totals: ends.Totals, pages: newPages(frames, ends, threads)}
}

// search returns the position of the first record at or after name.
func search(records []*format.Record, name string) int {
	return sort.Search(len(records), func(i int) bool { return format.CompareNames(records[i].Name, name) >= 0 })
}

// from yields the entries in order, from the first at or after name. It ends
// after an error.
func (x *index) from(name string) iter.Seq2[Chain, error] {
	if x.pages != nil {
		return x.pages.chainsFrom(name)
	}
	return func(yield func(Chain, error) bool) {
		x.inMemoryFrom(name)(func(c Chain) bool { return yield(c, nil) })
	}
}

// inMemoryFrom is from for a survey's index, which can't fail.
func (x *index) inMemoryFrom(name string) iter.Seq[Chain] {
	return func(yield func(Chain) bool) {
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
func (x *index) first(name string) (Chain, error) {
	for c, err := range x.from(name) {
		return c, err
	}
	return nil, nil
}

// fault tells why a survey found an entry to be lost, if it did.
func (x *index) fault(c Chain) error {
	if len(x.broken)+len(x.lost) == 0 {
		return nil
	}
	cause := x.broken[c.Name()]
	for _, r := range c {
		cause = cmp.Or(cause, x.lost[r.Stored()], x.lost[r.Home])
	}
	if cause == nil {
		return nil
	}
	return job.Lost(c.Name(), cause)
}

// recordAt returns the record that a survey found at place, or nil.
func (x *index) recordAt(place format.Place) *format.Record {
	if records := x.tables[place.Offset]; int(place.Ordinal) < len(records) {
		return &records[place.Ordinal]
	}
	return nil
}

// readSegment reads the segment at span into room, which has its length. If the
// segment's own table is damaged, the index's copy of the records stands in.
func (x *index) readSegment(span format.Span, room []byte) (*segment, error) {
	region, err := x.frames.Fetch(span.Offset, room)
	if err != nil {
		return nil, err
	}
	g, tables := &segment{span: span}, x.tables
	if x.pages != nil {
		g.fault = g.parse(region)
		if g.fault == nil {
			g.payload, g.fault = g.frame.Payload()
			return g, nil
		}
		if !job.IsDamage(g.fault) {
			return nil, g.fault
		}
		tables, err = x.pages.tables()
		if err != nil {
			return nil, err
		}
	}

	g.records = tables[span.Offset]
	if g.records == nil || g.records[0].Home.Span() != span {
		return nil, cmp.Or(g.fault, job.ErrorAt(span.Offset, job.Broken(47, "the segment here is not the one that the index points to")))
	}
	g.payload, g.unopened = region.Payload(span, packedBefore(g.records, len(g.records)))
	return g, nil
}
