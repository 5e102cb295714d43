// Package increment writes an archive of how a tree differs from a snapshot.
//
// The tree is a list of Files, from the disk (disk.go) or from another snapshot
// (convert.go). plan.go compares names and metadata. Workers then read the files that may
// have changed, and look for their content in the base, whole or as a patch (match.go).
// The results are written in order.
package increment

import (
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// File is an entry of the new tree.
type File struct {
	Header entry.Header
	Size   int64 // as far as it is known

	// Unchanged says that a file has the content of the base's entry of its name.
	Unchanged bool
	// Stream says that its size is unknown, and that it can be opened only once.
	Stream bool
	// Open opens a regular file for a worker, whose number is below the job's threads.
	Open func(worker int) (Content, error)
	// Fail reports that the file can't be read, and returns an error if that ends the job. Nil means that it does.
	Fail func(error) error

	old    *snapshot.Entry // of its name, if the base has one
	links  []*File         // the hard links to it
	hidden bool            // a directory above it is gone, which removes its old entry
	forced bool            // it needs an entry even if its content is unchanged
}

func (f *File) isLarge() bool { return f.Stream || f.Size > maxInMemory }

// Content is a file that is being read.
type Content interface {
	write.Content
	io.Closer
}

// Write writes to out the increment from base to a tree, whose files may be in any order.
// A hard link's target must be among them. The Stats describe the tree, and the archive's length.
func Write(j *job.Job, out io.Writer, base *snapshot.Snapshot, files []*File, opts write.Options) (job.Stats, error) {
	inputs := base.Inputs()
	if len(inputs) > snapshot.MaxIncrements {
		return job.Stats{}, job.Classed(format.ErrLimit, "the chain already has %d increments, which is the most; flatten the base with %s", snapshot.MaxIncrements, remedy.Convert)
	}
	var totals format.Totals
	opts.Base = &write.Base{Ref: format.BaseRef{ID: base.ID(), Name: baseName(inputs[0])}}
	opts.Base.ID = func(records []*format.Record) (format.SnapshotID, error) {
		after, err := base.Entries().After(records)
		totals = after.Totals()
		return after.ID(), err
	}

	gone, changed := plan(base.Entries(), files)
	if !opts.NoSolid && slices.ContainsFunc(changed, func(f *File) bool { return f.isLarge() && f.old != nil && !f.Unchanged }) {
		if err := j.Claim("patching a large file", largeMemory); err != nil {
			return job.Stats{}, err
		}
	}
	w := &writer{job: j, matcher: newMatcher(j, base, files, opts.NoSolid)}
	workers := job.NewWorkers(reserveWorkers(j, opts))
	w.workers = make([]worker, workers.Count())
	opts = opts.For(j, j.Memory())
	opts.Pace = nil // what is packed is no measure of what is read
	w.out = write.NewWriter(j.Context(), out, opts)

	for _, name := range gone {
		w.check(w.out.AddDelta(&entry.Header{Name: name, Kind: format.Dir, ModTime: time.Unix(0, 0)}, format.Delta{Gone: true}, nil))
	}
	for _, f := range changed {
		if !f.Unchanged {
			j.Expect(f.Size)
		}
	}
	var turns job.Sequence
	for i := 0; i < len(changed) && j.Err() == nil; i++ {
		turn := turns.Next()
		workers.Go(func(worker int) {
			defer turn.Done()
			if j.Err() == nil {
				w.check(w.add(changed[i], worker, turn))
			}
		})
	}
	workers.Wait()
	if err := j.Err(); err != nil {
		w.out.Abort(err)
		return job.Stats{}, err
	}
	err := w.out.Close()
	return job.Stats{Entries: totals.Entries, Size: totals.Size, Packed: w.out.Stats().Packed}, err
}

func baseName(in *medium.Input) string {
	if in.Name() == "" {
		return ""
	}
	name := in.Name()
	if real, err := filepath.EvalSymlinks(in.Path()); err == nil && in.Path() != "" {
		name = real // a link such as "latest" will soon lead elsewhere
	}
	return path.Base(filepath.ToSlash(name))
}

// reserveWorkers sets memory aside for as many as the writer leaves room for.
func reserveWorkers(j *job.Job, opts write.Options) int {
	const each = 4 * maxInMemory // a file, its source, the patch and the encoder's table
	count := j.Memory().Sub(opts.LeastMemory()).Fit(2*each, min(j.Threads(), 16))
	j.Reserve(int64(count) * each)
	return count
}

// writer adds the changed files to the archive.
type writer struct {
	*matcher
	job     *job.Job
	out     *write.Writer // belongs to the worker whose turn it is
	workers []worker
}

func (w *writer) check(err error) {
	if err != nil {
		w.job.Stop(err)
	}
}

// add reads and matches a file, and writes it in its turn.
func (w *writer) add(f *File, number int, turn job.Turn) (err error) {
	own := &w.workers[number]
	own.number = number
	var m match
	switch {
	case f.Header.Kind != format.File:
	case f.Unchanged:
		m = sameAs(f.old)
	case f.isLarge():
		turn.Wait() // so that one large file at a time takes memory
		m, err = w.matchLarge(f, own)
	default:
		m, err = w.matchSmall(f, own)
	}
	if damage, ok := errors.AsType[baseDamage](err); ok && !f.Stream {
		w.job.Damage(fmt.Errorf("%s is stored whole, since the base is damaged: %w", f.Header.Name, damage))
		m = match{rereads: true}
		err = nil
	}
	defer m.close()
	turn.Wait()
	if err == nil {
		err = w.write(f, m, number)
	}
	if err == nil || f.Fail == nil || w.out.Err() != nil || job.IsDamage(err) {
		return err
	}
	if err := f.Fail(err); err != nil {
		return err
	}
	return w.keepOld(f)
}

func (w *writer) write(f *File, m match, worker int) error {
	if m.isSame() && m.source == f.old && !f.forced {
		return nil
	}
	if m.rereads {
		content, err := f.Open(worker)
		if err != nil {
			return err
		}
		defer content.Close()
		m.content = content
	}
	if err := w.out.AddDelta(&f.Header, m.delta(f.Header.Name), m.content); err != nil {
		return err
	}
	w.job.Handled(f.Header.Name)
	for _, link := range f.links {
		if err := w.out.AddContent(&link.Header, nil); err != nil {
			return err
		}
		w.job.Handled(link.Header.Name)
	}
	return nil
}

// keepOld keeps the base's entries for a file that can't be read. That takes new entries
// only if a directory above them is gone.
func (w *writer) keepOld(f *File) error {
	for _, member := range append([]*File{f}, f.links...) {
		if member.old == nil || !member.hidden {
			continue
		}
		h := member.old.Header()
		if h.Kind == format.Hardlink {
			h.Relink("")
		}
		if err := w.out.AddDelta(&h, sameAs(member.old).delta(h.Name), nil); err != nil {
			return err
		}
	}
	return nil
}
