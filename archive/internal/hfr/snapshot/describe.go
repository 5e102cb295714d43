package snapshot

import (
	"cmp"
	"errors"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// Link describes one archive of a chain.
type Link struct {
	Name    string // its path or address; of a missing one, the name that its increment has recorded
	ID      format.SnapshotID
	Length  int64
	Missing bool
}

func linksOf(chain []*layer) []Link {
	links := make([]Link, len(chain))
	for i, l := range chain {
		links[i] = Link{Name: cmp.Or(l.name, l.in.Name()), ID: l.id, Length: l.archive.Length()}
		if i > 0 {
			links[i].ID = chain[i-1].base.ID // its own may be lost
		}
	}
	return links
}

// Describe returns the chain of an archive, newest first. If a base is missing, that is the last.
// It reads no increment's index.
func Describe(j *job.Job, in *medium.Input, opts Options) (links []Link, err error) {
	err = withNewest(j, in, opts, func(newest *layer) error {
		if err := newest.identify(); err != nil {
			return err
		}
		f := newFinder(j, opts)
		chain, err := f.findChain(newest)
		defer closeLayers(chain[1:]) //nolint:errcheck // they were only read
		links = linksOf(chain)
		if errors.Is(err, ErrBase) && !errors.Is(err, keys.ErrKey) {
			links = f.broken
			return nil
		}
		return err
	})
	return links, err
}

// OpenBase returns the direct base of an increment, which must be closed.
func OpenBase(j *job.Job, in *medium.Input, opts Options) (base *medium.Input, err error) {
	err = withNewest(j, in, opts, func(newest *layer) error {
		if newest.base == nil {
			return job.Invalid("it is no increment, so it has no base")
		}
		chain, err := newFinder(j, opts).findChain(newest)
		if err == nil {
			base = chain[1].in
			chain[1].owned = false
		}
		return cmp.Or(err, closeLayers(chain[1:]))
	})
	return base, err
}

func withNewest(j *job.Job, in *medium.Input, opts Options, use func(*layer) error) error {
	newest, err := openNewest(j, in, opts)
	if err != nil {
		return err
	}
	err = newest.prepare(opts)
	if err == nil {
		err = use(newest)
	}
	return cmp.Or(err, newest.close())
}
