// Package read gives a job the entries of a huffar archive.
//
// There are two ways to read. By the index, it fetches the footer, the page table, pages
// as needed, and then each wanted segment, decoded only as far as needed. By a survey, it
// makes one pass over all frames that checks every rule and goes on past damage. A survey
// ends with an index in memory that knows what is lost, so when the stored index fails, a
// job runs a survey and carries on as before.
package read

import (
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Archive is one job's view of a huffar archive. It is an entry.Archive and an index.Index.
type Archive struct {
	*frame.Reader
	fetcher

	isStream bool
	length   int64

	stored    *index.Stored    // nil if it is a stream or its ends are damaged
	endsFault error            // damage to the header, the footer or the page table
	confirmed bool             // stored is known to be this archive's; see confirmIndex
	strict    bool             // damage to stored is an error, and starts no survey
	solid     segment.Solidity // of the segments, unless the settings say that none is

	allowsIncrement bool

	surveying sync.Mutex
	found     atomic.Pointer[findings] // nil until a survey has ended; then it replaces stored
}

// Open reads as little as shows that src is usable. Closing the result leaves src open.
func Open(j *job.Job, src *medium.Input, policy keys.Policy) (*Archive, error) {
	a := &Archive{Reader: frame.NewReader(j, src, policy), isStream: src.IsStream(), length: src.Size()}
	a.fetcher = newFetcher(j, a)
	j.Forecast(a.forecast)
	if a.isStream {
		return a, nil
	}
	if err := a.useEnds(a.ReadEnds()); err != nil {
		_ = a.Close() // the first error is the one to report
		return nil, err
	}
	return a, nil
}

func (a *Archive) useEnds(ends frame.Ends, err error) error {
	a.stored = nil
	a.endsFault = err
	if job.IsDamage(err) {
		return nil // a survey will tell the job what is wrong
	} else if err != nil {
		return err
	}
	a.stored = index.NewStored(a.Reader, ends, a.job.Threads())
	a.endsFault = ends.Fault
	a.confirmed = ends.Confirmed
	a.solid.Store(a.Settings().Method != codec.Store) // an archive without settings is tried
	if ends.Fault != nil {
		a.job.Damage(ends.Fault)
	}
	return nil
}

// confirmIndex makes sure that the stored index is not left over from a longer archive
// that this one has overwritten, by comparing its first entry with that entry's segment.
// It costs a page and a table, which a job that looks up single names is spared.
func (a *Archive) confirmIndex() error {
	if a.stored == nil || a.confirmed || a.found.Load() != nil {
		return nil
	}
	a.confirmed = true
	c, err := index.First(a.stored, "")
	if c != nil {
		var f *frame.Frame
		var records []format.Record
		f, err = a.ReadFront(c[0].Home.Span())
		if f != nil && err == nil {
			records, err = f.Records()
		}
		if ordinal := int(c[0].Home.Ordinal); ordinal < len(records) && records[ordinal].Equal(c[0]) {
			return nil
		}
	}
	if !job.IsDamage(err) && (err != nil || c == nil) { // damage is left to whoever needs that frame
		return err
	}
	if ends, found, err := a.ReadOwnEnds(); found {
		return a.useEnds(ends, err)
	}
	return nil
}

// Looking up more names than this may come back to more pages than the index keeps parsed.
const manyNames = 16

// needIndex readies the archive for a selection. If it has no stored index, that takes a survey with this visitor.
func (a *Archive) needIndex(s entry.Selector, visit visitor) error {
	if s.IsWhole() || s.MayGlob() {
		if err := a.confirmIndex(); err != nil {
			return err
		}
	}
	if a.stored != nil {
		if len(s.Names()) > manyNames {
			a.KeepIndex(int(min(32<<20, a.memory.left().Bytes()/8)))
		}
		return nil
	}
	_, err := a.needSurvey(visit)
	return err
}

// ForRandomAccess readies the archive to be used as an index.Index and by ReadSegment, and
// for nothing else. With salvage, a survey stands in where the index is missing or damaged, and
// the job must stay open. Without, the archive must be no stream, and damage is an error.
func (a *Archive) ForRandomAccess(salvage bool) (err error) {
	if a.IsWorthConfirming() {
		err = a.confirmIndex()
	}
	switch {
	case err != nil:
	case salvage && a.stored == nil:
		_, err = a.needSurvey(a.keepAll)
	case a.stored == nil:
		err = a.Explain(a.endsFault)
	case !salvage:
		err = a.endsFault
		a.strict = true
		a.OutliveJob()
	}
	return err
}

// Length implements entry.Archive.
func (a *Archive) Length() int64 { return a.length }

// List implements entry.Archive.
func (a *Archive) List(s entry.Selector, fn func(*entry.Entry) error) error {
	if err := a.needIndex(s, nil); err != nil {
		return err
	}
	var e entry.Entry
	return a.selectIntact(s, func(c index.Chain) error {
		e = c.Entry()
		return fn(&e)
	})
}

// selectIntact calls fn for each selected entry that is not lost, in the order of
// their names, and tells the job of the lost ones.
func (a *Archive) selectIntact(s entry.Selector, fn func(index.Chain) error) error {
	return entry.Select(a.job, s, a, func(c index.Chain) error {
		if loss := a.found.Load().lossOf(c); loss != nil {
			a.job.Damage(loss)
			return nil
		}
		return fn(c)
	})
}

// expect adds the entries' content to the total for progress.
func (a *Archive) expect(chains []index.Chain) {
	var totals format.Totals // which doesn't overflow
	for _, c := range chains {
		totals.Count(&format.Record{Size: c.Size()})
	}
	a.job.Expect(totals.Size)
}
