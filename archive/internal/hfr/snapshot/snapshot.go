// Package snapshot reads the tree that an increment and its bases stand for, as
// spec/increments.md defines it.
//
// Open finds the archives of the chain (chain.go), and merges their indexes in memory,
// oldest first (merge.go). Each entry then knows where its content is: in the pieces of
// one archive, or in a patch against another entry's. content.go follows a patch's
// ranges down the chain, through one cache of decoded segments.
package snapshot

import (
	"cmp"
	"context"
	"errors"
	"iter"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// Snapshot is an entry.Archive and an index.Index. As the latter, and for ReadAt, it is safe for concurrent use.
type Snapshot struct {
	job     *job.Job
	keys    keys.Policy
	layers  []*layer // the chain, newest first
	entries Listing
	cache   *cache
}

// Options say how a chain is found and read.
type Options struct {
	Keys   keys.Policy
	Search Search

	// Strict makes any damage to an index an error, and lets the Snapshot be used after the
	// job is closed, until Context ends.
	Strict  bool
	Context context.Context

	CacheSize int64 // for decoded data; 0 chooses one from the job's budget
}

// Archive is a huffar archive as a job reads it: the snapshot of an increment, or a flat archive itself.
type Archive interface {
	entry.Archive
	Totals() format.Totals
	// Newest returns the archive that was opened, for its settings and its protection.
	Newest() *read.Archive
	// Tree must follow the newest archive's ForRandomAccess, and is then the only use of the Archive.
	Tree(tree.Options) *tree.Tree
}

type flat struct{ *read.Archive }

func (a flat) Newest() *read.Archive             { return a.Archive }
func (a flat) Tree(opts tree.Options) *tree.Tree { return tree.New(a.Archive, opts) }

// Tree implements Archive.
func (s *Snapshot) Tree(opts tree.Options) *tree.Tree {
	s.cache.values.Budget = opts.CacheSize
	return tree.Over(s, s.ReadAt)
}

// OpenArchive opens a huffar archive for a job. Closing the result leaves in open.
func OpenArchive(j *job.Job, in *medium.Input, opts Options) (Archive, error) {
	if in.IsStream() && StartsAsIncrement(in) {
		return Open(j, in, opts)
	}
	a, err := read.Open(j, in, opts.Keys)
	if err != nil {
		return nil, err
	}
	if a.IsIncrement() || !in.IsStream() && !a.HasEnds() && StartsAsIncrement(in) {
		return open(&layer{in: in, job: j, parent: j, archive: a}, opts)
	}
	return flat{a}, nil
}

// Open returns the snapshot of any huffar archive, with its index in memory. A stream is
// first copied to a scratch file. Closing the result leaves in open.
func Open(j *job.Job, in *medium.Input, opts Options) (*Snapshot, error) {
	newest, err := openNewest(j, in, opts)
	if err != nil {
		return nil, err
	}
	return open(newest, opts)
}

func openNewest(j *job.Job, in *medium.Input, opts Options) (_ *layer, err error) {
	l := &layer{owned: true, job: j, parent: j}
	l.in, err = in.Seekable()
	if err != nil {
		return nil, err
	}
	l.archive, err = read.Open(j, l.in, opts.Keys)
	if err != nil {
		return nil, errors.Join(err, l.in.Close())
	}
	return l, nil
}

func open(newest *layer, opts Options) (*Snapshot, error) {
	j := newest.job
	s := &Snapshot{job: j, keys: opts.Keys, layers: []*layer{newest}, cache: newCache(j, opts.CacheSize)}
	err := newest.prepare(opts)
	if err == nil {
		s.layers, err = newFinder(j, opts).findChain(newest)
	}
	if err == nil {
		err = s.merge()
	}
	if err != nil {
		_ = s.Close() // the first error is the one to report
		return nil, err
	}
	return s, nil
}

// Close implements entry.Archive.
func (s *Snapshot) Close() error { return closeLayers(s.layers) }

func closeLayers(layers []*layer) (err error) {
	for _, l := range layers {
		err = cmp.Or(err, l.close())
	}
	return err
}

// ID returns the snapshot's ID.
func (s *Snapshot) ID() format.SnapshotID {
	if newest := s.layers[0]; newest.hasID {
		return newest.id
	}
	return s.entries.ID()
}

// Entries returns all entries. The caller must not change them.
func (s *Snapshot) Entries() Listing { return s.entries }

// Newest implements Archive.
func (s *Snapshot) Newest() *read.Archive { return s.layers[0].archive }

// Inputs returns the files of the chain, newest first.
func (s *Snapshot) Inputs() []*medium.Input {
	inputs := make([]*medium.Input, len(s.layers))
	for i, l := range s.layers {
		inputs[i] = l.in
	}
	return inputs
}

// Length implements entry.Archive. It is that of the newest archive alone.
func (s *Snapshot) Length() int64 { return s.Newest().Length() }

// From implements index.Index.
func (s *Snapshot) From(name string) iter.Seq2[index.Chain, error] {
	return func(yield func(index.Chain, error) bool) {
		for _, e := range s.entries.Starting(name) {
			if !yield(e.Chain, nil) {
				return
			}
		}
	}
}

// Position implements index.Index.
func (s *Snapshot) Position(name string) (int64, error) {
	i, _ := s.entries.Search(name)
	return int64(i), nil
}

// NameAt implements index.Index.
func (s *Snapshot) NameAt(position int64) (string, error) {
	if position >= s.entries.Len() {
		return "", nil
	}
	return s.entries[position].Name(), nil
}

// Totals implements index.Index.
func (s *Snapshot) Totals() format.Totals { return s.entries.Totals() }
