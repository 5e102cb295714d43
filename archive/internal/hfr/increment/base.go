package increment

import (
	"cmp"
	"errors"
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Base is the archive that an increment is written against.
type Base struct {
	Input            *medium.Input
	snapshot.Options // its Keys have the increment's recipients
}

// Open returns the base's snapshot, which must be closed, once it has proved fit for an increment at dest.
func (b Base) Open(j *job.Job, dest medium.Destination) (*snapshot.Snapshot, error) {
	in, err := b.Input.ForJob(j.Context())
	if err != nil {
		return nil, err
	}
	name := cmp.Or(in.Name(), "the base")
	j.SetSubject(name)
	defer j.SetSubject("")
	b.CacheSize = min(j.Memory().Bytes()/8, 16<<20+int64(min(j.Threads(), 16))*(8<<20))
	s, err := snapshot.Open(j, in, b.Options)
	if err != nil {
		return nil, job.ErrorIn(name, err)
	}
	if err := b.check(j, s, dest); err != nil {
		return nil, errors.Join(job.ErrorIn(name, err), s.Close())
	}
	return s, nil
}

func (b Base) check(j *job.Job, s *snapshot.Snapshot, dest medium.Destination) error {
	access := s.Newest().Protection().Access
	switch {
	case j.Damaged():
		return job.Classed(format.ErrDamaged, "a damaged archive can't be a base; repair it, or pack without one")
	case slices.ContainsFunc(s.Inputs(), dest.Holds):
		return errors.New("the output would replace this base or one of its own, and could then never be read")
	case access.IsPlain() && b.Keys.Encrypts():
		return errors.New("it is not encrypted, so its increments can't be; a chain is encrypted throughout or not at all")
	}
	warnings, err := b.Keys.CheckRewrite(keys.Keep, access)
	if errors.Is(err, keys.ErrRecipients) {
		return job.Classed(keys.ErrRecipients, "it is encrypted, and its increments must be too: it opens with %s, so name that kind of key for the output", access)
	}
	j.WarnAll(warnings)
	return err
}

// Inherit fills in what the options leave open from how a snapshot's newest archive was packed.
func Inherit(opts write.Options, hasMethod, hasParity bool, s *snapshot.Snapshot) write.Options {
	newest := s.Newest()
	settings := newest.Settings()
	if !hasMethod {
		opts.Method = settings.Method
		if opts.Method == codec.Store { // which the settings don't state
			opts.Method = mainMethod(s.Entries())
		}
		if opts.Recode && !write.CanRecode(opts.Method) {
			opts.Method = codec.LZ
		}
	}
	if !hasParity {
		opts.Frames.Parity = newest.Protection().Parity
	}
	opts = opts.Inherit(settings)
	opts.Dedup = opts.Dedup || newest.IsSliced() && !opts.NoSolid && !hasMethod
	return opts
}

// mainMethod returns the method that most of the content has.
func mainMethod(entries snapshot.Listing) codec.Method {
	var sizes [1 << 8]int64
	most := codec.LZ
	for _, e := range entries {
		for _, r := range e.Chain {
			if index.IsStored(r) {
				sizes[r.Method] += r.Size
				if sizes[r.Method] > sizes[most] {
					most = codec.Method(r.Method)
				}
			}
		}
	}
	return most
}
