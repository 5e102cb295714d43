package snapshot

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// layer is one archive of a chain, or a candidate for that.
type layer struct {
	name    string // for messages; "" for the newest, which the caller names
	in      *medium.Input
	owned   bool // in is closed with the layer
	depth   int  // 0 for the newest
	job     *job.Job
	archive *read.Archive

	base  *format.BaseRef // nil for a flat archive
	id    format.SnapshotID
	hasID bool // an increment's page table states it; a flat archive's is computed on demand

	chains  []index.Chain // its entries, from load until they are merged
	listing Listing       // the same, if it is flat and has been identified
	loaded  bool
	isWhole bool // no record can be missing from chains

	mu      sync.Mutex
	parent  *job.Job // nil until the layer is part of the chain
	pending []func() // the reports that wait for that
}

// openLayer opens a base, under a job of its own. What it finds wrong is reported only once the layer is adopted.
func openLayer(j *job.Job, in *medium.Input, name string, opts Options) (_ *layer, err error) {
	l := &layer{name: name, in: in}
	hooks := job.Hooks{
		Warn: func(err error) { l.report(func() { l.parent.Warn(l.annotate(err)) }) },
		Fail: func(err error) { l.report(func() { l.parent.Damage(l.annotate(err)) }) },
	}
	l.job = job.New(cmp.Or(opts.Context, j.Context()), hooks, job.Options{Threads: j.Threads(), Verifies: j.Verifies()})
	l.archive, err = read.Open(l.job, in, opts.Keys)
	if err != nil {
		l.job.Close()
		return nil, err
	}
	if err := l.prepare(opts); err != nil {
		_ = l.close() // the first error is the one to report
		return nil, err
	}
	return l, nil
}

// prepare readies the archive for random access, and sets base and what it states of its own ID.
func (l *layer) prepare(opts Options) error {
	l.archive.AllowIncrement()
	if err := l.archive.ForRandomAccess(!opts.Strict); err != nil {
		return err
	}
	increment := l.archive.Increment()
	if increment.Base == nil && l.archive.IsIncrement() {
		return broken(1, "both copies of the reference to its base are lost")
	}
	l.base = increment.Base
	if increment.ID != nil {
		l.id = *increment.ID
		l.hasID = true
	}
	return nil
}

func (l *layer) report(tell func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.parent == nil {
		l.pending = append(l.pending, tell)
	} else {
		tell()
	}
}

// adopt makes the layer's reports those of the job.
func (l *layer) adopt(j *job.Job) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.parent = j
	for _, tell := range l.pending {
		tell()
	}
	l.pending = nil
}

// annotate names a base in an error about it, which may be nil. It keeps the name out of
// job.Error's Entry, where it would be taken for that of a lost entry.
func (l *layer) annotate(err error) error {
	if err == nil || l == nil || l.name == "" {
		return err
	}
	return job.ErrorAt(-1, fmt.Errorf("in the base %s: %w", l.name, err))
}

func (l *layer) close() error {
	err := l.archive.Close()
	if l.job != l.parent {
		l.job.Close()
	}
	if l.owned {
		err = cmp.Or(err, l.in.Close())
	}
	return err
}

// load reads the whole index, and counts it in the job's memory.
func (l *layer) load(j *job.Job) error {
	if err := l.readIndex(); err != nil {
		return l.annotate(err)
	}
	const entryMemory = 112 // an Entry, and the lists that lead to it
	var memory int64
	for _, c := range l.chains {
		memory += c.Memory() + entryMemory
	}
	return j.Claim("reading a chain of so many entries", memory)
}

func (l *layer) readIndex() error {
	if l.loaded {
		return nil
	}
	l.loaded = true
	l.chains = make([]index.Chain, 0, max(0, min(l.archive.Len(), l.archive.Length()/2)))
	for c, err := range l.archive.From("") {
		if err := cmp.Or(err, l.job.Err()); err != nil {
			return err
		}
		l.chains = append(l.chains, c)
	}
	l.isWhole = l.archive.HasAllRecords()
	return nil
}

// identify sets the ID of a flat archive. That of a damaged one may be wrong.
func (l *layer) identify() error {
	if l.hasID || l.base != nil {
		return nil
	}
	if err := l.readIndex(); err != nil {
		return err
	}
	changes, fault := Listing{}.resolve(l, l.chains)
	if fault != nil {
		l.job.Damage(fault)
	}
	l.listing = Listing{}.apply(changes, nil)
	l.id = l.listing.ID()
	l.hasID = true
	return nil
}

// StartsAsIncrement reports whether in has the header or the base frame of one. It leaves a stream at its start.
func StartsAsIncrement(in *medium.Input) bool {
	start, _ := in.Peek(format.HeaderSize) // a failure comes again when the archive is read
	if features, err := format.ParseHeader(start); err == nil {
		return features.Required&format.Increment != 0
	}
	start, _ = in.Peek(format.HeaderSize + format.HeadSize)
	head, err := format.ParseHead(start[min(len(start), format.HeaderSize):], int64(format.HeaderSize))
	return err == nil && head.Kind == format.BaseFrame
}
