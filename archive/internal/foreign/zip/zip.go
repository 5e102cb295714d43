// Package zip reads zips by their central directory, and writes them in one pass.
package zip

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// ErrNotEmbedded is the error of OpenEmbedded for a file that has no zip.
var ErrNotEmbedded = fmt.Errorf("%w: it is a program with no archive that huffar reads in it; 7z x may unpack it", format.ErrNotArchive)

// Members that share their data would let a small zip stand for any amount of it.
var errOverlaps = errors.New("its data overlaps another part of the zip")

type index struct {
	env member.Env
	in  *medium.Input
	dir directory
}

// Open lists the zip that in starts with.
func Open(env member.Env, in *medium.Input) (member.Index, error) {
	d, err := findDirectory(in, nil)
	if errors.Is(err, errSplit) {
		return openSplit(env, in, env.Name, d.lastVolume)
	}
	// A zip that is cut off may end in another one that it holds.
	if errors.Is(err, errNoDirectory) || err == nil && d.base%wrap > 0 && d.trailing {
		if hasRecord(in, 0, descriptorMagic) {
			return openFromFirst(env, in)
		}
		return nil, fmt.Errorf("%w: the directory at the end of the zip is missing; if it is in numbered parts, name the first, and otherwise try zip -FF", format.ErrTruncated)
	}
	if err != nil {
		return nil, err
	}
	return list(env, in, d, false)
}

// OpenEmbedded lists the zip that follows something else, such as a program.
func OpenEmbedded(env member.Env, in *medium.Input) (member.Index, error) {
	d, err := findDirectory(in, nil)
	if errors.Is(err, errSplit) {
		return openSplit(env, in, env.Name, d.lastVolume)
	}
	// Any file may have the bytes of an end record near its end.
	if errors.Is(err, errNoDirectory) || errors.Is(err, errBadEnd) || err == nil && !hasRecord(in, d.start, centralMagic) {
		return nil, ErrNotEmbedded
	}
	if err != nil {
		return nil, err
	}
	return list(env, in, d, true)
}

func list(env member.Env, in *medium.Input, d directory, hasPrefix bool) (member.Index, error) {
	if !d.zip64 && d.base >= wrap && hasRecord(in, d.base%wrap, localMagic) {
		d.base %= wrap
		d.wrapped = true
	}
	r := stream.NewReader(env.Job, in)
	defer r.Close()
	err := r.Section(d.start, d.end)
	if err == nil {
		err = readDirectory(r, d, func(h *centralHeader) error { return env.Add(h.member(d.base, env.Encoding)) })
	}
	if err != nil {
		return nil, stream.Classify(env.Job, err)
	}
	if d.base > 0 || hasPrefix {
		env.Job.Warn(errors.New("ignored what comes before the zip in this file"))
	}
	if d.commented && env.Detail == member.Everything {
		env.Job.Warn(errors.New("the zip's comment was left out"))
	}
	return &index{env, in, d}, nil
}

// Locate ends each member where the next begins. Of those that start together, only the last has any room.
func (x *index) Locate(members []*member.Member) {
	if x.dir.wrapped {
		x.unwrap(members)
	}
	slices.SortStableFunc(members, func(a, b *member.Member) int { return cmp.Compare(a.Offset, b.Offset) })
	end := x.dir.start
	for _, m := range slices.Backward(members) {
		m.Offset = min(m.Offset, end)
		m.End = end
		end = m.Offset
		if m.Kind != format.Dir && localSize+m.Packed > m.End-m.Offset {
			m.Fault = job.ErrorAt(m.Offset, stream.Classify(x.env.Job, errOverlaps))
		}
		m.OpenEnded = mayHaveWrapped(m)
	}
}

func (x *index) Solid() bool { return false }

func (x *index) Serial(members []*member.Member) bool {
	return slices.ContainsFunc(members, func(m *member.Member) bool {
		return slices.Contains([]uint16{methodLZMA, methodXZ, methodZstd, methodOldZstd}, storageOf(m).method)
	})
}
