package change

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// ErrConflict is the fault of a name that two parts have.
var ErrConflict = errors.New("two archives have the same name in them")

// Part is archive.Part.
type Part struct {
	Name   string
	Source *medium.Input // nil for the file of that name
	Keys   keys.Policy   // with the secrets of Source, if it has its own
}

// Merger joins archives.
type Merger struct {
	Job      *job.Job
	Options  *Options
	LastWins bool

	target      *target // the archive that the result replaces; or nil
	readsTarget bool    // that is among the parts
	inputs      []*input
	owned       []*medium.Input
}

// Into is To for a destination, whose archive may be one of the parts.
func (m *Merger) Into(dest medium.Destination, parts []Part) (stats job.Stats, err error) {
	opts := medium.Options{Force: m.Options.Force, NoSync: m.Options.NoSync, InputSize: m.inputSize}
	if opts.Force {
		switch t, err := lock(m.Job, dest, m.Options); {
		case err == nil:
			defer t.Close()
			m.target = t
			opts.IfUnchanged = t.Input
		case !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, medium.ErrNotReplaceable):
			return stats, err
		}
	}
	err = medium.Write(m.Job, dest, opts, func(out medium.Output) (_ medium.Outcome, err error) {
		stats, err = m.To(out, parts)
		return medium.Outcome{NoContent: stats.Size == 0 && (!m.readsTarget || m.LastWins)}, err
	})
	return stats, err
}

func (m *Merger) inputSize() (size int64) {
	for _, in := range m.inputs {
		size += in.archive.Length()
	}
	return size
}

// To writes the parts, joined, to w.
func (m *Merger) To(w io.Writer, parts []Part) (stats job.Stats, err error) {
	defer m.close()
	if err := m.open(parts); err != nil {
		return stats, err
	}
	how, err := m.Options.writing(m.inputs...)
	if err != nil {
		return stats, err
	}
	if err := m.resolveNames(); err != nil {
		return stats, err
	}
	m.Job.WarnAll(how.warnings)
	return newWriter(m.Job, w, how, m.inputs...).run(nil)
}

// open sets inputs.
func (m *Merger) open(parts []Part) error {
	for _, part := range parts {
		m.Job.SetSubject(part.Name)
		src, err := m.source(part)
		if err != nil {
			return annotate(part.Name, err)
		}
		in, err := m.openPart(src, m.Options.Keys.ForPart(part.Keys))
		if err != nil {
			return annotate(part.Name, err)
		}
		in.name = part.Name
		m.inputs = append(m.inputs, in)
		if m.Job.Damaged() {
			return in.annotate(index.ErrSeenDamage)
		}
	}
	m.Job.SetSubject("")
	errs := make([]error, len(parts))
	job.NewWorkers(m.Job.Threads()).All(len(parts), func(_, i int) { errs[i] = m.inputs[i].readIndex() })
	return cmp.Or(errs...)
}

// openPart opens an archive, or for an increment a flat copy of its snapshot.
func (m *Merger) openPart(src *medium.Input, policy keys.Policy) (*input, error) {
	in, err := open(m.Job, src, policy)
	if err != nil || in.archive.IsIncrement() == m.Options.KeepBase {
		return in, err
	}
	defer in.archive.Close()
	if m.Options.Flatten == nil {
		return nil, errors.New("it is no increment, so it has no base to keep")
	}
	src, policy, err = m.Options.Flatten(src, policy)
	if err != nil {
		return nil, err
	}
	m.owned = append(m.owned, src)
	flat, err := open(m.Job, src, policy)
	if err == nil {
		flat.protection = in.protection
	}
	return flat, err
}

// source returns the bytes of a part, in a form that can seek.
func (m *Merger) source(part Part) (_ *medium.Input, err error) {
	src := part.Source
	if src == nil {
		// A FIFO does not open until its other end does.
		src, err = medium.Call(m.Job.Context(), func() (*medium.Input, error) { return medium.Open(part.Name) })
		if err != nil {
			return nil, err
		}
		m.owned = append(m.owned, src)
	}
	if m.target != nil && m.target.dest.Holds(src) {
		m.readsTarget = true
		src = m.target.Input
	}
	src, err = src.ForJob(m.Job.Context())
	if err != nil {
		return nil, err
	}
	src, err = src.Seekable()
	if err == nil {
		m.owned = append(m.owned, src)
	}
	return src, err
}

func (m *Merger) close() {
	for _, in := range m.inputs {
		in.archive.Close()
	}
	for _, src := range m.owned {
		src.Close()
	}
}

// partEntry is an entry of one of the parts.
type partEntry struct {
	index.Chain
	part int
}

// resolveNames drops the entries whose names clash with those of another part. Unless
// LastWins is set, only two directories may clash, and anything else is a conflict.
func (m *Merger) resolveNames() error {
	const shown = 10
	conflicts := 0
	// The entries that may clash with the next: those that are no directories and lie
	// at or above its name, and one directory of its name.
	var open []partEntry
	for next := range m.byName {
		kept := open[:0]
		for _, earlier := range open {
			isDir := earlier.Kind() == format.Dir
			if !entry.Within(next.Name(), earlier.Name()) || isDir && earlier.Name() != next.Name() {
				continue
			}
			loser, winner := earlier, next
			if loser.part > winner.part {
				loser, winner = winner, loser
			}
			switch in := m.inputs[loser.part]; {
			case isDir && next.Kind() == format.Dir && m.LastWins:
				in.edit(loser.Chain).dropped = true
				continue
			case isDir && next.Kind() == format.Dir:
				m.inputs[winner.part].edit(winner.Chain).dropped = true
				next = loser
				continue
			case !m.LastWins:
				conflicts++
				if conflicts <= shown {
					m.Job.Fail(m.conflict(loser, winner))
				}
			default:
				in.edit(loser.Chain).dropped = true
			}
			kept = append(kept, earlier)
		}
		open = append(kept, next)
		m.Job.Handled(next.Name())
	}
	if conflicts > 0 {
		return job.Classed(ErrConflict, "nothing is written, since names conflict (%d in all)", conflicts)
	}
	return nil
}

func (m *Merger) conflict(a, b partEntry) error {
	first, second := m.inputs[a.part].name, m.inputs[b.part].name
	if a.Name() == b.Name() {
		return job.ErrorIn(a.Name(), job.Classed(ErrConflict, "is both in %s and in %s", first, second))
	}
	if len(a.Name()) > len(b.Name()) {
		a, b, first, second = b, a, second, first
	}
	why := fmt.Sprintf("is a %s in %s, but %s has %s below it", entry.KindName(a.Kind()), first, second, b.Name())
	return job.ErrorIn(a.Name(), job.Classed(ErrConflict, "%s", why))
}

// byName yields the entries of all parts in the order of their names, and then of the parts.
func (m *Merger) byName(yield func(partEntry) bool) {
	var heads []partEntry // the next entry of each part, with the first to yield last
	next := make([]int, len(m.inputs))
	advance := func(part int) {
		if entries := m.inputs[part].Entries; next[part] < len(entries) {
			head := partEntry{entries[next[part]], part}
			next[part]++
			i, _ := slices.BinarySearchFunc(heads, head, func(a, b partEntry) int {
				return cmp.Or(format.CompareNames(b.Name(), a.Name()), b.part-a.part)
			})
			heads = slices.Insert(heads, i, head)
		}
	}
	for part := range m.inputs {
		advance(part)
	}
	for len(heads) > 0 && yield(heads[len(heads)-1]) {
		part := heads[len(heads)-1].part
		heads = heads[:len(heads)-1]
		advance(part)
	}
}
