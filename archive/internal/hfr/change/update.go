package change

import (
	"errors"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/walk"
)

// Update is one update of an archive from the disk.
type Update struct {
	Job              *job.Job
	Options          *Options
	Paths            []string
	Pack             pack.Options
	Checksum, Delete bool
}

// Run updates the archive at dest, or makes it.
func (u *Update) Run(dest medium.Destination) (Stats, error) {
	t, err := lock(u.Job, dest, u.Options)
	if errors.Is(err, fs.ErrNotExist) {
		// What is missing can't be locked. If another run makes it first, this one updates that.
		stats, createErr := u.create(dest)
		if !errors.Is(createErr, fs.ErrExist) || u.Pack.StdinName != "" {
			return stats, createErr
		}
		t, err = lock(u.Job, dest, u.Options)
		if errors.Is(err, fs.ErrNotExist) {
			err = createErr
		}
	}
	if err != nil {
		return Stats{}, err
	}
	defer t.Close()
	return u.update(t)
}

func (u *Update) create(dest medium.Destination) (stats Stats, err error) {
	how, err := u.Options.writing()
	if err != nil {
		return stats, err
	}
	packer, err := pack.New(u.Job, u.Paths, u.Pack)
	if err != nil {
		return stats, err
	}
	if u.Options.DryRun {
		err = packer.Scan(disk.Info{}, func(e *entry.Entry, _ *walk.File) error {
			stats.count(u.Options, e.Name, Added)
			return nil
		})
		return stats, err
	}

	var names []string // they count as added only once the archive exists
	err = medium.Write(u.Job, dest, medium.Options{NoSync: u.Options.NoSync, InputSize: packer.InputSize}, func(w medium.Output) (_ medium.Outcome, err error) {
		packer.SetOutput(w.Traits())
		out := write.NewWriter(u.Job.Context(), w, how.Build.For(u.Job, u.Job.Memory()))
		stats.Stats, err = packer.Run(out, func(name string) { names = append(names, name) })
		return medium.Outcome{}, err
	})
	if err != nil {
		return Stats{}, err
	}
	for _, name := range names {
		stats.count(u.Options, name, Added)
	}
	stats.Written = true
	return stats, nil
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
	packer, err := pack.New(u.Job, u.Paths, u.Pack.Continuing(in.From("")))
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

	inputSize := func() int64 { return t.Size() + packer.InputSize() }
	err = t.replace(u.Job, u.Options, inputSize, func(out medium.Output) (outcome medium.Outcome, err error) {
		w := newWriter(u.Job, out, how, in)
		packer.SetOutput(out.Traits())
		stats.Stats, err = w.run(packer)
		stats.Counts[Added] -= w.skipped
		if d.stdinHadData && w.stdinEmpty {
			d.emptied = u.Pack.StdinName
		}
		if d.emptied != "" {
			outcome.KeepPrevious = d.emptied + " had content and now has none"
		}
		return outcome, err
	})
	return stats, err
}
