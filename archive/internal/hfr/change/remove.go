package change

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// Remove removes the selected entries from the archive at dest. A directory stays
// if something below it does.
func Remove(j *job.Job, dest medium.Destination, s entry.Selector, opts *Options) (stats Stats, err error) {
	t, err := lock(j, dest, opts)
	if err != nil {
		return stats, err
	}
	defer t.Close()
	in, err := t.open(j, opts)
	if err != nil {
		return stats, err
	}
	defer in.archive.Close()
	how, err := opts.writing(in)
	if err != nil {
		return stats, err
	}

	err = entry.Select(j, s, in.Catalog, func(c index.Chain) error {
		in.edit(c).dropped = true
		return nil
	})
	if err != nil {
		return stats, err
	}
	for _, doubt := range s.UnusedPatterns() {
		j.Warn(doubt)
	}
	in.keepParents()
	for _, c := range in.Entries {
		if in.isDropped(c) {
			stats.count(opts, c.Name(), Removed)
			j.Handled(c.Name())
		}
	}

	stats.Stats = in.stats()
	if !stats.decideToWrite(j, opts, how) {
		return stats, nil
	}
	err = t.replace(j, opts, t.Size, func(out medium.Output) (_ medium.Outcome, err error) {
		stats.Stats, err = newWriter(j, out, how, in).run(nil)
		return medium.Outcome{}, err
	})
	return stats, err
}

// keepParents keeps each directory that has an entry below it which stays.
func (in *input) keepParents() {
	kept := "" // the next name that stays
	for _, c := range slices.Backward(in.Entries) {
		if c.Kind() == format.Dir && in.isDropped(c) && entry.Within(kept, c.Name()) {
			delete(in.edits, c[0])
		}
		if !in.isDropped(c) {
			kept = c.Name()
		}
	}
}
