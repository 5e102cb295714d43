package archive

import (
	"context"
	"errors"
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/increment"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/pack"
)

// ChainOptions say where the bases of an increment are looked for. They are always
// looked for beside it too, if it is a file or an address.
//
// An increment is an archive that stores only how a tree differs from another archive, its
// base; see [PackOptions.Base]. Whatever reads it sees the whole tree, and fails with [ErrBase]
// if a base can't be found. Its index and those of its bases are held in memory, and a
// stream is first copied to an unlinked file in [os.TempDir]. The bases are read with the increment's keys.
type ChainOptions struct {
	Paths []string // files, directories and addresses
	// Open opens an address. Nil means [OpenURL] with the default client.
	Open func(ctx context.Context, address string) (*Source, error)
}

func (o ChainOptions) internal() snapshot.Search {
	search := snapshot.Search{Paths: slices.Clone(o.Paths)}
	if o.Open != nil {
		search.Open = func(ctx context.Context, address string) (*medium.Input, error) {
			src, err := o.Open(ctx, address)
			if err != nil {
				return nil, err
			}
			return src.bytes, nil
		}
	}
	return search
}

// SetChain says where the bases are, should s be an increment. Call it before any job.
func (s *Source) SetChain(opts ChainOptions) {
	s.opts = &snapshot.Options{Keys: s.keys(), Search: opts.internal()}
}

// asBase returns s as the base of an archive that has these options, or nil for nil.
func (s *Source) asBase(o *WriterOptions, f Format) (*increment.Base, error) {
	if s == nil {
		return nil, nil
	}
	if f != FormatHFR {
		return nil, job.Invalid("only a huffar archive can be an increment, not a %v", f)
	}
	return &increment.Base{Input: s.bytes, Options: snapshot.Options{Keys: s.keys().Writing(o.recipients()), Search: s.search()}}, nil
}

// OpenBase opens the direct base of an increment, with the same keys and the same places to
// look in. The result is usable until ctx ends, and must be closed.
func (s *Source) OpenBase(ctx context.Context) (base *Source, err error) {
	err = run(ctx, Hooks{}, job.Options{}, func(j *job.Job) error {
		in, err := s.bytes.ForJob(ctx)
		if err != nil {
			return err
		}
		opts := s.snapshotOptions()
		opts.Context = ctx
		in, err = snapshot.OpenBase(j, in, opts)
		if err == nil {
			base = &Source{bytes: in, opts: s.opts}
		}
		return err
	})
	if base != nil { // damage is reported by the jobs that read it
		return base, nil
	}
	return nil, err
}

// ChainLink describes one archive of a chain of increments.
type ChainLink struct {
	Name    string // its path or address; of a missing one, the name that its increment has recorded
	ID      string // of the tree that it stands for, in hexadecimal; it does not depend on how that is stored
	Size    int64  // the archive's length
	Missing bool
}

// Chain returns src and then each of its bases, as far as they can be found. For an archive that
// is no increment, that is one link. It reads the index of the oldest, and only the ends of the others.
func Chain(ctx context.Context, src *Source, hooks *Hooks) (chain []ChainLink, err error) {
	err = run(ctx, orDefault(hooks), job.Options{}, func(j *job.Job) error {
		in, err := src.bytes.ForJob(j.Context())
		if err != nil {
			return err
		}
		links, err := snapshot.Describe(j, in, src.snapshotOptions())
		for _, l := range links {
			chain = append(chain, ChainLink{l.Name, l.ID.String(), l.Length, l.Missing})
		}
		return err
	})
	return chain, err
}

// packIncrement is the work of [PackTo] with a base.
func (o *PackOptions) packIncrement(j *job.Job, dest medium.Destination, paths []string) (stats job.Stats, err error) {
	against, err := o.Base.asBase(&o.WriterOptions, o.Format)
	if err != nil {
		return stats, err
	}
	base, err := against.Open(j, dest)
	if err != nil {
		return stats, err
	}
	defer base.Close()
	opts := increment.Inherit(o.WriterOptions.internal(), o.Method != nil, o.Parity != 0, base)
	packOpts := o.internal().Continuing(base.From(""))
	packOpts.WriterMemory = opts.LeastMemory()
	p, err := pack.New(j, paths, packOpts)
	if err != nil {
		return stats, err
	}
	writing := o.medium()
	writing.InputSize = p.InputSize
	err = medium.Write(j, dest, writing, func(out medium.Output) (medium.Outcome, error) {
		p.SetOutput(out.Traits())
		tree, err := increment.Scan(j, p, base, o.Checksum)
		if err != nil {
			return medium.Outcome{}, err
		}
		defer tree.Close()
		stats, err = increment.Write(j, out, base, tree.Files, opts)
		if err == nil && stats.Size == 0 && base.Totals().Size > 0 {
			j.Warn(errors.New("the base has content, and the increment shows none; that content is still in the base"))
		}
		return medium.Outcome{Incomplete: j.Failed(), NoContent: stats.Size == 0}, err
	})
	return stats, err
}
