package archive

import (
	"cmp"
	"context"
	"io"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/hfr/change"
	"github.com/huffar/huffar/archive/internal/hfr/increment"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/codec"
)

// Action is what happens to an entry when an archive is changed.
type Action uint8

// The actions of [Update], [Remove] and [Diff].
const (
	Added    = Action(change.Added)
	Replaced = Action(change.Replaced)
	Removed  = Action(change.Removed)
	Touched  = Removed + 1 // only metadata differs; only [Diff] tells this from Replaced
)

// ChangeStats summarizes an [Update] or a [Remove].
type ChangeStats struct {
	Stats                          // of the archive as it is afterwards
	Added, Replaced, Removed int64 // entries
	Written                  bool  // false if the file has been left alone
}

// ChangeOptions are common to [Update] and [Remove].
type ChangeOptions struct {
	Identities []age.Identity // to read the archive with, as for [Source.Unlock]
	DryRun     bool           // only find what would change
	// Changed, if set, is called for each entry that will change, before anything is
	// written. If the archive is new, it is called afterwards.
	Changed func(name string, action Action)
}

// UpdateOptions say what [Update] stores, and how. A nil Method is the one that most
// of the archive's data has. Level 0 is the archive's. NoSolid,
// Owner, Xattrs, Dedup and Recode are implied if the archive has any of that. Force has no effect.
type UpdateOptions struct {
	PackOptions
	ChangeOptions

	Checksum bool // compare the content of files that seem unchanged
	Delete   bool // also remove the entries below the paths whose files are gone
}

// Update adds the files and directories at paths to the named archive, and replaces
// the entries of those that have changed. Names are as for [Pack]. If the archive is
// missing, Update makes it.
//
// A file has changed if its size, time or other stored metadata differs. One that
// can't be read is reported, and keeps its entry; so does one that is excluded.
//
// A new file takes the archive's place once it is whole, with the same parity and
// permissions, and with nothing of what was replaced or removed. If nothing changes,
// or the job ends early, the archive stays as it was. A damaged one is refused. Calls
// on one archive take turns, also between processes. An encrypted archive needs
// Encrypt again, or the error is [ErrRecipients].
func Update(ctx context.Context, name string, paths []string, opts *UpdateOptions) (ChangeStats, error) {
	return UpdateAt(ctx, NewFileDestination(name), paths, opts)
}

// UpdateAt is [Update] for the archive at any Destination that is no stream.
func UpdateAt(ctx context.Context, dest *Destination, paths []string, opts *UpdateOptions) (ChangeStats, error) {
	o := orDefault(opts)
	return runChange(ctx, dest, o.WriterOptions, FileOptions{NoSync: o.NoSync}, o.Hooks, o.ChangeOptions, func(j *job.Job, inner *change.Options) (change.Stats, error) {
		if o.Format != FormatHFR {
			return change.Stats{}, job.Invalid("only a huffar archive can be updated, not a %v", o.Format)
		}
		if o.Base != nil {
			return change.Stats{}, job.Invalid("an update takes no Base")
		}
		update := change.Update{Job: j, Options: inner, Paths: paths, Pack: o.internal(), Checksum: o.Checksum || o.PackOptions.Checksum, Delete: o.Delete}
		return update.Run(dest.guarded(inner.Keys))
	})
}

// RemoveOptions say how [Remove] rewrites the archive.
type RemoveOptions struct {
	WriterOptions // for the segments that lose data, which keep their method
	Hooks
	ChangeOptions

	Exclude []string // keep what these gitignore patterns match, and the directories above that
	NoSync  bool     // don't wait for the file to reach the disk
}

// Remove removes entries from the named archive, which is replaced as by [Update]. The
// names are as in a [Selection], but there must be at least one.
func Remove(ctx context.Context, name string, names []string, opts *RemoveOptions) (ChangeStats, error) {
	return RemoveFrom(ctx, NewFileDestination(name), names, opts)
}

// RemoveFrom is [Remove] for the archive at any Destination that is no stream.
func RemoveFrom(ctx context.Context, dest *Destination, names []string, opts *RemoveOptions) (ChangeStats, error) {
	o := orDefault(opts)
	return runChange(ctx, dest, o.WriterOptions, FileOptions{NoSync: o.NoSync}, o.Hooks, o.ChangeOptions, func(j *job.Job, inner *change.Options) (change.Stats, error) {
		if len(names) == 0 {
			return change.Stats{}, job.Invalid("no entries are named to be removed")
		}
		s, err := selection.New(names, o.Exclude)
		if err != nil {
			return change.Stats{}, err
		}
		return change.Remove(j, dest.guarded(inner.Keys), s, inner)
	})
}

// Part is one of the archives that are merged.
type Part struct {
	Name   string  // for messages
	Source *Source // if nil, Name is a file to open, which may be the output of [MergeFile]
}

// MergeOptions say how [Merge] and [MergeFile] join archives.
type MergeOptions struct {
	WriterOptions // for the segments that lose data under LastWins; and Encrypt and Parity
	FileOptions   // for MergeFile
	Hooks

	Identities []age.Identity // for the parts whose Source has none, as for [Source.Unlock]
	Chain      ChainOptions   // for the parts that are increments, besides what their Sources say
	// LastWins takes the later part's entry where two parts have the same name. A file
	// then replaces a directory with all below it, and the other way round.
	LastWins bool
}

// Merge writes one archive with the entries of all parts to w, and copies their data
// without packing it again. A part that is a stream is first kept in [os.TempDir], and
// one that is an increment is packed there as a flat archive.
//
// Directories join, with the metadata of the first, or with LastWins of the last. Any
// other name that occurs twice is [ErrConflict], and then nothing is written. A damaged
// part ends the job. The result has the highest parity of the parts, and needs Encrypt
// if any is encrypted.
func Merge(ctx context.Context, w io.Writer, parts []Part, opts *MergeOptions) (Stats, error) {
	return MergeTo(ctx, NewStreamDestination(w), parts, opts)
}

// MergeFile is [Merge] to the named file. It takes turns with [Update] and [Remove].
func MergeFile(ctx context.Context, name string, parts []Part, opts *MergeOptions) (Stats, error) {
	return MergeTo(ctx, NewFileDestination(name), parts, opts)
}

// MergeTo is [Merge] to any Destination, and treats an existing archive as [MergeFile] does.
func MergeTo(ctx context.Context, dest *Destination, parts []Part, opts *MergeOptions) (Stats, error) {
	o := orDefault(opts)
	innerParts := make([]change.Part, len(parts))
	for i, part := range parts {
		innerParts[i].Name = part.Name
		if part.Source != nil {
			innerParts[i].Source = part.Source.bytes
			innerParts[i].Keys = part.Source.keys()
		}
	}
	stats, err := runChange(ctx, dest, o.WriterOptions, o.FileOptions, o.Hooks, ChangeOptions{Identities: o.Identities}, func(j *job.Job, inner *change.Options) (change.Stats, error) {
		search := o.Chain.internal()
		for _, part := range parts {
			if part.Source != nil {
				search.Paths = append(search.Paths, part.Source.search().Paths...)
				if search.Open == nil {
					search.Open = part.Source.search().Open
				}
			}
		}
		inner.Flatten = func(in *medium.Input, policy keys.Policy) (*medium.Input, keys.Policy, error) {
			return increment.Flatten(j, in, snapshot.Options{Keys: policy, Search: search}, o.internal())
		}
		merger := change.Merger{Job: j, Options: inner, LastWins: o.LastWins}
		stats, err := merger.Into(dest.guarded(inner.Keys), innerParts)
		return change.Stats{Stats: stats}, err
	})
	return stats.Stats, err
}

// runChange runs a job that makes an archive from others, after checking the options.
func runChange(ctx context.Context, dest *Destination, w WriterOptions, f FileOptions, hooks Hooks, c ChangeOptions, work func(*job.Job, *change.Options) (change.Stats, error)) (ChangeStats, error) {
	inner := &change.Options{Force: f.Force, NoSync: f.NoSync, DryRun: c.DryRun, Writing: w.writing}
	inner.Keys = keys.Reading(c.Identities).Writing(w.recipients())
	if c.Changed != nil {
		inner.Changed = func(name string, action change.Action) { c.Changed(name, Action(action)) }
	}

	var stats change.Stats
	// A damaged archive is refused even if its parity could repair it.
	err := run(ctx, hooks, job.Options{Threads: w.Threads, Memory: w.Memory, OutputMemory: dest.medium().Memory(), Verifies: true}, func(j *job.Job) (err error) {
		if err := w.check(); err != nil {
			return err
		}
		j.Forecast(w.target(FormatHFR, member.Names).ForecastChange)
		stats, err = work(j, inner)
		return err
	})
	return ChangeStats{Stats(stats.Stats), stats.Counts[Added], stats.Counts[Replaced], stats.Counts[Removed], stats.Written}, err
}

// writing completes the options from the archives that a result is made of.
func (o WriterOptions) writing(method codec.Method, parity int) change.Writing {
	o.Method = cmp.Or(o.Method, &method)
	o.Parity = cmp.Or(o.Parity, parity)
	return change.Writing{Build: o.internal(), Frames: o.frameOptions()}
}
