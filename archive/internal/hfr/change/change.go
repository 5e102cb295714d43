// Package change makes a new archive from old ones: it updates, removes and merges.
//
// Each job reads the indexes of its inputs, and records its edits
// (update.go, remove.go, merge.go). From those, plan.go works out every record of
// the result, and which segments have to be repacked: mainly those that
// lose data, since later matches may refer to it. write.go then goes once through
// the inputs, checks every stored byte, and copies the other payloads as they are.
package change

import (
	"cmp"
	"errors"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Action has the values of archive.Action.
type Action uint8

// What can happen to an entry.
const (
	Added Action = iota
	Replaced
	Removed
)

// Stats has the fields of archive.ChangeStats.
type Stats struct {
	job.Stats
	Counts  [Removed + 1]int64 // by Action
	Written bool
}

// Options are common to the jobs.
type Options struct {
	// Writing says how to write a result, given the method that its inputs mostly
	// have, and their highest parity.
	Writing func(method codec.Method, parity int) Writing
	Keys    keys.Policy
	Rewrite keys.Rewrite

	// Flatten returns a flat archive with an increment's snapshot, and its keys. Only a merge needs it.
	Flatten  func(*medium.Input, keys.Policy) (*medium.Input, keys.Policy, error)
	KeepBase bool // the only input is an increment, and the result is the same one

	Force, NoSync bool
	DryRun        bool
	Changed       func(name string, action Action) // may be nil
}

// Writing is how a result is written.
type Writing struct {
	Build      write.Options
	Frames     frame.Options
	Settings   frame.Settings // what the result remembers
	Reprotects bool           // the result is protected differently from an input
	warnings   []error        // of readers that it loses or gains
}

func (o *Options) writing(inputs ...*input) (Writing, error) {
	var access []keys.Access
	parity := 0
	for _, in := range inputs {
		p := in.protection
		access = append(access, p.Access)
		parity = max(parity, p.Parity)
	}
	warnings, err := o.Keys.CheckRewrite(o.Rewrite, access...)
	old := joinSettings(inputs)
	how := o.Writing(old.Method, parity)
	how.warnings = warnings
	if o.KeepBase {
		self := inputs[0].archive.Increment()
		how.Build.Base = &write.Base{Ref: *self.Base, ID: func([]*format.Record) (format.SnapshotID, error) { return *self.ID, nil }}
	}
	how.Reprotects = how.Frames.Parity != parity || !how.Frames.Recipients.Access().SameKinds(keys.Union(access...))
	how.Build = how.Build.Inherit(old)
	how.Settings = old
	how.Settings.NoSolid = how.Build.NoSolid
	how.Settings.Recode = old.Recode || how.Build.Recode
	how.Settings.SegmentSize = how.Build.SegmentSize
	if how.Build.Method == old.Method && how.Build.Level != 0 {
		how.Settings.Level = how.Build.Settings().Level
	}
	if o.DryRun && errors.Is(err, keys.ErrRecipients) {
		err = nil
	}
	return how, cmp.Or(err, how.Build.Check())
}

// input is an archive with the edits to make to it.
type input struct {
	*index.Catalog
	archive    *read.Archive
	protection frame.Protection         // of the archive that the user named
	name       string                   // for messages; "" if the job has no other input
	edits      map[*format.Record]*edit // by the entry's first record
	atEnd      []*addition              // those that come after all its segments

	indexesChunks bool // all its data is decoded, so that new files can have slices of it
}

// edit is what happens to an entry, and at its place in the stored order.
type edit struct {
	dropped bool
	header  *format.Record // if set, the content stays under this first record, which has no piece
	after   []*addition    // those that follow it, even if it is dropped
}

// addition is a new entry. It has no content unless a field says so.
type addition struct {
	header format.Record // without a piece
	links  []*addition   // the hard links to it

	sharesContent bool       // it has the content of the entry that it comes after
	file          *walk.File // its content is read from this file
	stdin         bool       // its content is read from standard input
	size          int64      // of the file
	replaces      bool       // an entry is dropped to make room for it
}

func (a *addition) isRead() bool { return !a.sharesContent && (a.file != nil || a.stdin) }

// open reads the ends of src, which is no stream. The result's archive must be closed.
func open(j *job.Job, src *medium.Input, policy keys.Policy) (*input, error) {
	a, err := read.Open(j, src, policy)
	if err != nil {
		return nil, err
	}
	return &input{archive: a, protection: a.Protection(), edits: map[*format.Record]*edit{}}, nil
}

// readIndex sets the Catalog.
func (in *input) readIndex() (err error) {
	in.Catalog, err = in.archive.Catalog()
	return in.annotate(err)
}

func (in *input) annotate(err error) error { return annotate(in.name, err) }

// annotate adds an input's name to an error about it, which may be nil.
func annotate(name string, err error) error {
	if _, namesFile := errors.AsType[*fs.PathError](err); namesFile || name == "" {
		return err
	}
	return job.ErrorIn(name, err)
}

// edit returns the entry's edit, which is new if there was none.
func (in *input) edit(c index.Chain) *edit {
	e := in.edits[c[0]]
	if e == nil {
		e = new(edit)
		in.edits[c[0]] = e
	}
	return e
}

func (in *input) isDropped(c index.Chain) bool {
	e := in.edits[c[0]]
	return e != nil && e.dropped
}

// mayPack reports whether the edits do more than drop directories, as every merge does.
func (in *input) mayPack() bool {
	for first, e := range in.edits {
		if first.Kind != format.Dir || len(e.after) > 0 {
			return true
		}
	}
	return len(in.atEnd) > 0
}

// stats describes the input as it is.
func (in *input) stats() job.Stats {
	var totals format.Totals
	for _, r := range in.Records {
		totals.Count(r)
	}
	return job.Stats{Entries: totals.Entries, Size: totals.Size, Packed: in.archive.Length()}
}

// joinSettings returns the settings of an archive that is made from the inputs.
func joinSettings(inputs []*input) frame.Settings {
	joined := frame.Settings{Method: codec.LZ}
	for _, in := range inputs {
		s := in.archive.Settings()
		joined.Recode = joined.Recode || s.Recode
		joined.Method = cmp.Or(s.Method, joined.Method)
		joined.NoSolid = joined.NoSolid || s.NoSolid
		joined.SegmentSize = cmp.Or(min(joined.SegmentSize, s.SegmentSize), joined.SegmentSize, s.SegmentSize)
		joined.Level = cmp.Or(max(joined.Level, s.Level), joined.Level, s.Level)
	}
	joined.Method = mainMethod(inputs, joined.Method)
	return joined
}

// mainMethod returns the method that most of the inputs' data has, or fallback if they have none.
func mainMethod(inputs []*input, fallback codec.Method) codec.Method {
	var sizes [1 << 8]int64
	most := fallback
	for _, in := range inputs {
		for _, r := range in.Records {
			if r.Data != format.Own {
				continue
			}
			sizes[r.Method] += r.Size
			if sizes[r.Method] > sizes[most] {
				most = codec.Method(r.Method)
			}
		}
	}
	return most
}

// count counts a change, and reports it.
func (s *Stats) count(opts *Options, name string, action Action) {
	s.Counts[action]++
	if opts.Changed != nil {
		opts.Changed(name, action)
	}
}

// decideToWrite sets Written to whether the archive must be rewritten, and returns that.
func (s *Stats) decideToWrite(j *job.Job, opts *Options, how Writing) bool {
	s.Written = !opts.DryRun && (how.Reprotects || s.Counts != Stats{}.Counts)
	if s.Written || opts.DryRun {
		j.WarnAll(how.warnings)
	}
	return s.Written
}
