package change

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/output"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// Update is one update of an archive from the disk.
type Update struct {
	Job              *job.Job
	Options          *Options
	Paths            []string
	Pack             pack.Options
	Checksum, Delete bool
}

// Run updates the named archive, or makes it.
func (u *Update) Run(name string) (Stats, error) {
	for {
		t, err := lock(u.Job, name, u.Options)
		if err == nil {
			defer t.Close()
			return u.update(t)
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return Stats{}, err
		}
		// It may lead to a disk that is not mounted, where a new archive would be a surprise.
		if target, err := os.Readlink(name); err == nil {
			return Stats{}, job.ErrorIn(name, fmt.Errorf("is a link to %s, which does not exist", target))
		}
		// A missing file can't be locked. If another run makes it first, this one starts again.
		stats, lostRace, err := u.create(name)
		if !lostRace || u.Pack.StdinName != "" {
			return stats, err
		}
	}
}

func (u *Update) create(name string) (stats Stats, lostRace bool, err error) {
	how, err := u.Options.writing()
	if err != nil {
		return stats, false, err
	}
	packer, err := pack.New(u.Job, u.Paths, u.Pack)
	if err != nil {
		return stats, false, err
	}
	if u.Options.DryRun {
		err = packer.Scan(nil, func(e *entry.Entry, _ *walk.File) error {
			stats.count(u.Options, e.Name, Added)
			return nil
		})
		return stats, false, err
	}

	var names []string // they count as added only once the archive exists
	err = output.Write(u.Job, name, output.Options{NoSync: u.Options.NoSync}, func(w io.Writer) (err error) {
		packer.SetOutput(w)
		out := write.NewWriter(u.Job.Context(), w, how.Build.For(u.Job, u.Job.Memory()))
		stats.Stats, err = packer.Run(out, func(name string) { names = append(names, name) })
		return err
	})
	if err != nil {
		_, statErr := os.Stat(name)
		return Stats{}, errors.Is(err, fs.ErrExist) && statErr == nil, err
	}
	for _, name := range names {
		stats.count(u.Options, name, Added)
	}
	stats.Written = true
	return stats, false, nil
}

func (u *Update) update(t *target) (stats Stats, err error) {
	in, err := t.open(u.Job, u.Options)
	if err != nil {
		return stats, err
	}
	defer in.archive.Close()
	how, err := u.Options.writing(in)
	if err != nil {
		return stats, err
	}
	packer, err := pack.New(u.Job, u.Paths, in.keepMetadata(u.Pack))
	if err != nil {
		return stats, err
	}

	how.Build.Dedup = how.Build.Dedup || in.archive.IsSliced() && !how.Build.NoSolid
	d := &diff{Update: u, input: in, noSolid: how.Build.NoSolid, dedups: how.Build.Dedups()}
	if err := d.compare(packer, t); err != nil {
		return stats, err
	}
	d.report(&stats)
	stats.Stats = in.stats()
	if !stats.decideToWrite(u.Job, u.Options, how) {
		return stats, nil
	}

	err = t.replace(u.Job, u.Options, func(out io.Writer) error {
		w := newWriter(u.Job, out, how, in)
		packer.SetOutput(out)
		stats.Stats, err = w.run(packer)
		stats.Counts[Added] -= w.skipped
		if d.stdinHadData && w.stdinEmpty {
			d.emptied = u.Pack.StdinName
		}
		if d.emptied != "" {
			output.KeepPrevious(out, d.emptied+" had content and now has none")
		}
		return err
	})
	return stats, err
}

// keepMetadata keeps storing owners and attributes if the archive has them, and following
// the links that were followed, so that a forgotten option strips nothing from it.
func (in *input) keepMetadata(opts pack.Options) pack.Options {
	last := ""
	opts.Followed = map[string]bool{}
	for _, c := range in.Entries {
		if format.IsFollowed(c[0].Extras().Fields) {
			opts.Followed[c.Name()] = true
		}
		if fields := c[0].Extras().Fields; fields != "" && (fields != last || !opts.Owner) {
			h := c.Header()
			opts.Xattrs = opts.Xattrs || len(h.Xattrs) > 0
			// A setuid program has its owner in any case.
			opts.Owner = opts.Owner || h.Owner != nil && (h.Mode&entry.SetIDs == 0 || !entry.HasContent(h.Kind))
			last = fields
		}
	}
	return opts
}
