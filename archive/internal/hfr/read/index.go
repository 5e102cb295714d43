package read

import (
	"cmp"
	"iter"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// This file makes an Archive an index.Index: the stored one, with a survey's findings
// standing in where that fails. Its methods are safe for concurrent use.

// findings is what a survey has found.
type findings struct {
	index.Sorted
	frames *frame.Reader
	tables map[int64][]format.Record // each segment's records, by its offset
	lost   map[format.Place]error    // own pieces and slices, by their records' places
	broken map[string]error          // entries whose records are incomplete or break a rule

	isComplete bool // no segment was missed
}

func newFindings(frames *frame.Reader) *findings {
	return &findings{frames: frames, tables: map[int64][]format.Record{}, lost: map[format.Place]error{}, broken: map[string]error{}}
}

// lossOf returns why an entry is lost, or nil. x may be nil.
func (x *findings) lossOf(c index.Chain) error {
	if x == nil || len(x.broken)+len(x.lost) == 0 {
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

func (x *findings) recordAt(place format.Place) *format.Record {
	if records := x.tables[place.Offset]; int(place.Ordinal) < len(records) {
		return &records[place.Ordinal]
	}
	return nil
}

func (x *findings) Gap() int64 { return 0 }

func (x *findings) ReadLayout(format.Span) (*segment.Layout, error) { return nil, nil }

func (x *findings) ReadSegment(span format.Span, room []byte) (*segment.Segment, error) {
	region, err := x.frames.Fetch(span.Offset, room)
	if err != nil {
		return nil, err
	}
	return segment.FromRecords(region, span, x.tables[span.Offset])
}

// ReadSegment reads the segment at span into room, which has its length. If the
// segment's own table is damaged, the index's copy of the records stands in.
func (a *Archive) ReadSegment(span format.Span, room []byte) (*segment.Segment, error) {
	if found := a.found.Load(); found != nil {
		return found.ReadSegment(span, room)
	}
	region, err := a.Fetch(span.Offset, room)
	if err != nil {
		return nil, err
	}
	g, fault := segment.Parse(region, span, a.solidity())
	if !job.IsDamage(fault) {
		return g, fault
	}
	tables, err := a.stored.Tables()
	if err != nil {
		return nil, err
	}
	g, err = segment.FromRecords(region, span, tables[span.Offset])
	if err != nil {
		return nil, fault
	}
	g.Fault = fault
	return g, nil
}

// ReadLayout reads only the table of the segment at span. It returns nil if the segment
// is better read whole: because it is short, or because there is damage to get past.
func (a *Archive) ReadLayout(span format.Span) (*segment.Layout, error) {
	if a.found.Load() != nil || span.Length <= a.Gap()/8 {
		return nil, nil
	}
	f, err := a.ReadFront(span)
	var l *segment.Layout
	if f != nil && err == nil {
		l, err = segment.ParseLayout(f, a.solidity())
	}
	if job.IsDamage(err) {
		return nil, nil
	}
	return l, err
}

func (a *Archive) solidity() *segment.Solidity {
	if a.Settings().NoSolid { // but a merge may have brought in solid segments
		return new(segment.Solidity)
	}
	return &a.solid
}

// KeepIndex lets the index keep up to this many bytes of its pages, in a compact form.
func (a *Archive) KeepIndex(bytes int) {
	if a.stored != nil {
		a.stored.Keep(bytes)
	}
}

// Broken returns the rule that a survey has found an entry's records to break, or nil.
func (a *Archive) Broken(name string) error {
	if found := a.found.Load(); found != nil {
		return found.broken[name]
	}
	return nil
}

// Totals implements index.Index. They are zero until a stream has been surveyed.
func (a *Archive) Totals() format.Totals {
	if found := a.found.Load(); found != nil {
		return found.Totals()
	} else if a.stored != nil {
		return a.stored.Totals()
	}
	return format.Totals{}
}

// Len implements entry.Index.
func (a *Archive) Len() int64 { return a.Totals().Entries }

// fallBack takes an error of the stored index, and returns what to go on with.
func (a *Archive) fallBack(err error) (*findings, error) {
	if a.strict || !job.IsDamage(err) {
		return nil, err
	}
	a.job.Damage(err)
	return a.needSurvey(nil)
}

// From implements index.Index.
func (a *Archive) From(name string) iter.Seq2[index.Chain, error] {
	return func(yield func(index.Chain, error) bool) {
		var last string
		found := a.found.Load()
		if found == nil {
			for c, err := range a.stored.From(name) {
				if err != nil {
					found, err = a.fallBack(err)
				}
				if found != nil || !yield(c, err) || err != nil {
					break
				}
				last = c.Name()
			}
		}
		if found == nil {
			return
		}
		for c, err := range found.From(cmp.Or(last, name)) {
			if c.Name() != last && !yield(c, err) {
				return
			}
		}
	}
}

// surveyedBit marks a position among the findings. The stored index is always asked
// first, so that a survey changes no position that has been given out.
const surveyedBit = 1 << index.ArchiveBits

// Position implements index.Index.
func (a *Archive) Position(name string) (position int64, err error) {
	found := a.found.Load()
	if a.stored != nil {
		position, err = a.stored.Position(name)
		if err == nil {
			return position, nil
		}
		found, err = a.fallBack(err)
	}
	if err == nil {
		position, err = found.Position(name)
	}
	return position | surveyedBit, err
}

// NameAt implements index.Index.
func (a *Archive) NameAt(position int64) (string, error) {
	if found := a.found.Load(); found != nil && position >= surveyedBit {
		return found.NameAt(position - surveyedBit)
	} else if a.stored != nil {
		return a.stored.NameAt(position)
	}
	return "", nil
}
