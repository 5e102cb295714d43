package archive

import (
	"context"
	"fmt"

	"github.com/huffar/huffar/archive/internal/diff"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
)

// Tree is one side of a [Diff]: an archive, or a directory, which stands for what
// [Pack] would store of "." there.
type Tree struct {
	Name   string  // the directory's path, or the archive's name for messages
	Source *Source // nil for a directory
}

// DiffOptions say what [Diff] compares. One of Names is a fault only if it matches on neither side.
type DiffOptions struct {
	ReadOptions
	Checksum bool // read all files of equal size, rather than trust equal CRCs
}

// Difference is a name whose entry differs between two trees.
type Difference struct {
	Name     string
	Action   Action
	Old, New *Entry // nil on the side that lacks it
}

// Diff calls fn for each difference between two trees, in the order of names. An
// error from fn ends the job. A stream is first copied to a temporary file. If old is
// the zero Tree, it stands for the base of new, which must be an increment.
//
// An entry is Replaced if its type, content or target differs, or if it has joined or
// left a group of hard links. It is Touched if only its mode, time, owner or extended
// attributes differ. Owners are compared where both sides have them, attributes between
// archives, and times as exactly as both formats keep them.
//
// What is damaged or can't be read is a fault, and is never reported as Added or Removed.
func Diff(ctx context.Context, old, new Tree, opts *DiffOptions, fn func(*Difference) error) error {
	o := orDefault(opts)
	accepted, err := o.internal(member.Attributes)
	if err != nil {
		return err
	}
	if accepted != nil {
		accepted.LinkContent = true
	}
	return run(ctx, o.Hooks, job.Options{Threads: o.Threads, Memory: o.Memory}, func(j *job.Job) error {
		input := func(tree Tree) diff.Input {
			if tree.Source == nil {
				return diff.Input{Name: tree.Name}
			}
			opener := func(j *job.Job) (entry.Archive, error) { return open(j, tree.Source, accepted) }
			return diff.Input{Name: tree.Name, Open: opener, Self: tree.Source.bytes.File().ID}
		}
		for _, tree := range []*Tree{&old, &new} {
			if tree.Source != nil {
				tree.Source, err = tree.Source.seekable(ctx)
				if err != nil {
					return job.ErrorIn(tree.Name, err)
				}
				defer tree.Source.Close()
			}
		}
		if old == (Tree{}) {
			if new.Source == nil {
				return job.Invalid("%s is a directory, so it has no base to compare with", new.Name)
			}
			old.Source, err = new.Source.OpenBase(ctx)
			if err != nil {
				return fmt.Errorf("%s: %w", new.Name, err)
			}
			defer old.Source.Close()
			old.Name = old.Source.bytes.Name()
		}
		inner := diff.Options{Names: o.Names, Exclude: o.Exclude, Checksum: o.Checksum}
		return diff.Run(j, input(old), input(new), inner, func(d diff.Difference) error { return fn(publicDifference(d)) })
	})
}

func publicDifference(d diff.Difference) *Difference {
	switch {
	case d.Old == nil:
		return &Difference{d.New.Name, Added, nil, publicEntry(d.New)}
	case d.New == nil:
		return &Difference{d.Old.Name, Removed, publicEntry(d.Old), nil}
	case d.MetadataOnly:
		return &Difference{d.Old.Name, Touched, publicEntry(d.Old), publicEntry(d.New)}
	}
	return &Difference{d.Old.Name, Replaced, publicEntry(d.Old), publicEntry(d.New)}
}
