// Package store turns the frames of a huffar archive into entries.
//
// There are two ways to read. By the index, it fetches the footer, the page
// table, pages as needed, and then each wanted segment, decoded only as far as
// needed. By a survey, it makes one pass over all frames that checks every rule
// and goes on past damage. A survey ends with an index in memory that knows what
// is lost, so when the stored index fails, a job runs one and carries on as before.
package store

import (
	"cmp"
	"iter"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// Archive is one job's view of a huffar archive. It implements entry.Archive.
type Archive struct {
	fetcher // whose index is nil until the archive has been surveyed, if it is a stream or its ends are damaged

	frames   *frame.Reader
	isStream bool
	length   int64
	fault    error // damage to the header, the footer or the page table
	surveyed bool  // the index is a survey's
}

var _ entry.Archive = (*Archive)(nil)

// Open reads as little as shows that src is usable. Closing the result leaves src open.
func Open(j *job.Job, src *medium.Input, policy keys.Policy) (*Archive, error) {
	a := &Archive{fetcher: newFetcher(j), frames: frame.NewReader(j, src, policy), isStream: src.IsStream(), length: src.Size()}
	j.Forecast(a.forecast)
	if a.isStream {
		return a, nil
	}
	if err := a.useEnds(a.frames.ReadEnds()); err != nil {
		_ = a.Close() // the first error is the one to tell
		return nil, err
	}
	return a, nil
}

func (a *Archive) useEnds(ends frame.Ends, err error) error {
	switch {
	case job.IsDamage(err):
		a.index, a.fault = nil, err // a survey will tell the job what is wrong
	case err != nil:
		return err
	default:
		a.index, a.fault = newStoredIndex(a.frames, ends, a.job.Threads()), ends.HeaderFault
		if a.fault != nil {
			a.job.Damage(a.fault)
		}
	}
	return nil
}

// confirmIndex makes sure that the stored index is not left over from a longer archive
// that this one has overwritten, by comparing its first entry with that entry's segment.
// It costs a page and a table, which a job that looks up single names is spared.
func (a *Archive) confirmIndex() error {
	if a.index == nil || a.surveyed || a.frames.IsConfirmed() {
		return nil
	}
	c, err := a.index.first("")
	if c != nil {
		var records []format.Record
		records, err = a.frames.ReadRecords(c[0].Home.Span())
		if ordinal := int(c[0].Home.Ordinal); ordinal < len(records) && records[ordinal].Equal(c[0]) {
			return nil
		}
	}
	if !job.IsDamage(err) && (err != nil || c == nil) { // damage is left to whoever needs that frame
		return err
	}
	if ends, found, err := a.frames.ReadOwnEnds(); found {
		return a.useEnds(ends, err)
	}
	return nil
}

// Close implements entry.Archive.
func (a *Archive) Close() error { return a.frames.Close() }

// Length implements entry.Archive.
func (a *Archive) Length() int64 { return a.length }

// Protection tells how the archive is encrypted, and its parity. It is for before the archive is read.
func (a *Archive) Protection() frame.Protection { return a.frames.Protection() }

// HasOtherData reports whether the reading has found much other data after the archive.
func (a *Archive) HasOtherData() bool { return a.frames.HasOtherData() }

// IsSliced reports whether the archive may have slices and short pieces.
func (a *Archive) IsSliced() bool { return a.frames.IsSliced() }

// List implements entry.Archive.
func (a *Archive) List(s entry.Selector, fn func(*entry.Entry) error) error {
	if err := a.needIndexFor(s, nil); err != nil {
		return err
	}
	var e entry.Entry
	return a.selectWhole(s, func(c Chain) error {
		e = c.entry()
		return fn(&e)
	})
}

// needIndex surveys the archive with this visitor, unless it has an index.
func (a *Archive) needIndex(visit visitor) error {
	if a.index != nil {
		return nil
	}
	_, err := a.survey(visit)
	return err
}

// needIndexFor is needIndex for a selection.
func (a *Archive) needIndexFor(s entry.Selector, visit visitor) error {
	if s.IsWhole() || s.MayGlob() {
		if err := a.confirmIndex(); err != nil {
			return err
		}
	}
	return a.needIndex(visit)
}

// keepAll is the visitor of a survey after which any entry may be wanted.
func (a *Archive) keepAll(g *segment) visit {
	return visit{run: func(int) { a.frames.Keep(g.frame) }}
}

// expectAll sets the total for progress, if the footer gives it.
func (a *Archive) expectAll() {
	if a.index != nil {
		a.job.Expect(max(0, a.index.totals.Size))
	}
}

// selectWhole calls fn for each selected entry that is not lost, in the order of
// their names, and tells the job of the lost ones.
func (a *Archive) selectWhole(s entry.Selector, fn func(Chain) error) error {
	return entry.Select(a.job, s, fallbackIndex{a}, func(c Chain) error {
		if fault := a.index.fault(c); fault != nil {
			a.job.Damage(fault)
			return nil
		}
		return fn(c)
	})
}

// fallbackIndex is the archive's index, but where that turns out damaged, it
// carries on from a survey.
type fallbackIndex struct{ *Archive }

func (a fallbackIndex) Len() int64 { return a.index.totals.Entries }

func (a fallbackIndex) From(name string) iter.Seq2[Chain, error] {
	return func(yield func(Chain, error) bool) {
		var last string
		var damage error
		for c, err := range a.index.from(name) {
			if job.IsDamage(err) && !a.surveyed {
				damage = err
				break
			}
			if !yield(c, err) || err != nil {
				return
			}
			last = c.Name()
		}
		if damage == nil {
			return
		}
		a.job.Damage(damage)
		if _, err := a.survey(nil); err != nil {
			yield(nil, err)
			return
		}
		for c := range a.index.inMemoryFrom(cmp.Or(last, name)) {
			if c.Name() != last && !yield(c, nil) {
				return
			}
		}
	}
}

// isStored reports whether a record has a piece that lies in some segment.
func isStored(r *format.Record) bool { return r.Data == format.Own || r.Data == format.Copy }

// pieceOf returns a record's piece. data is nil unless it is stored.
func pieceOf(r *format.Record, data []byte) entry.Piece {
	return entry.Piece{Start: r.Start, Size: r.Size, Data: data, Last: !r.More}
}
