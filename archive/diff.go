package archive

import (
	"context"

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
// error from fn ends the job. A stream is first copied to a temporary file.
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
		var inputs [2]diff.Input
		for i, tree := range []Tree{old, new} {
			inputs[i].Name = tree.Name
			if tree.Source == nil {
				continue
			}
			src, err := tree.Source.seekable(ctx)
			if err != nil {
				return job.ErrorIn(tree.Name, err)
			}
			defer src.Close()
			inputs[i].Self = src.bytes.File().ID
			inputs[i].Open = func(j *job.Job) (entry.Archive, error) { return open(j, src, accepted) }
		}
		inner := diff.Options{Names: o.Names, Exclude: o.Exclude, Checksum: o.Checksum}
		return diff.Run(j, inputs[0], inputs[1], inner, func(d diff.Difference) error { return fn(publicDifference(d)) })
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
