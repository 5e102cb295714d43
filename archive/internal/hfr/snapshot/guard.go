package snapshot

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// Guard is a Destination that refuses to replace a local archive by one of another ID
// while an increment beside it needs the old one. The check comes at the commit, since
// only then is the new ID known. It also warns if a plain archive replaces an encrypted one.
type Guard struct {
	medium.Destination
	Keys     keys.Policy // to read encrypted archives with, as far as they fit
	SameTree bool        // the job rewrites the archive that is there, and keeps its ID
	Copies   bool        // the job may write an increment without having opened its bases
	SetsKeys bool        // the job was told to encrypt, or to decrypt
}

// Create implements medium.Destination.
func (g Guard) Create(j *job.Job, opts medium.Options) (medium.Output, error) {
	out, err := g.Destination.Create(j, opts)
	if err != nil || out.Traits().Replaces.ID == (disk.ID{}) {
		return out, err
	}
	return guardedOutput{out, g, j}, nil
}

type guardedOutput struct {
	medium.Output
	guard Guard
	job   *job.Job
}

func (o guardedOutput) Commit(outcome medium.Outcome) error {
	if !outcome.Incomplete { // or else the old archive stays anyway
		if err := o.guard.check(o.job, o.Traits()); err != nil {
			o.Abort()
			return job.ErrorIn(o.Traits().Name, err)
		}
	}
	return o.Output.Commit(outcome)
}

func (g Guard) check(j *job.Job, out medium.OutputTraits) error {
	old, ok := peek(out.Path)
	if !ok && !endsAsHFR(out.Path) {
		return nil
	}
	old.damaged = !ok
	new, _ := peek(out.TempPath)
	if g.SameTree && (new.sealed == old.sealed || old.damaged) {
		return nil
	}
	if err := g.checkBases(j, out, old, new); err != nil {
		return err
	}
	if old.sealed && !new.sealed && !g.SetsKeys {
		j.Warn(fmt.Errorf("%s was encrypted, and the archive that replaces it is not", out.Name))
	}
	return j.Err()
}

// checkBases fails if the new archive, or an increment beside it, needs the old one.
func (g Guard) checkBases(j *job.Job, out medium.OutputTraits, old, new localArchive) error {
	increments := incrementsBeside(out, old)
	mayNeedOld := g.Copies && new.increment && !g.SameTree
	if len(increments) == 0 && !mayNeedOld {
		return nil
	}
	quiet := j.Child(job.Hooks{}) // damage to other archives is not this job's fault
	defer quiet.Close()
	oldID, oldBase, _ := g.identify(quiet, old)
	newID, newBase, newErr := g.identify(quiet, new)
	knowsOld := oldID != format.SnapshotID{}
	sameID := g.SameTree || knowsOld && newID == oldID
	switch {
	case !mayNeedOld:
	case errors.Is(newErr, keys.ErrKey) && old.sealed:
		j.Warn(fmt.Errorf("%s is replaced by an encrypted increment, and may be its base; without the key, that can't be checked", out.Name))
	case newBase == nil, oldBase != nil && oldBase.ID == newBase.ID: // the old one was no better off
	case sameID || newBase.ID == oldID || !knowsOld && newBase.Name == out.Base:
		if !g.hasOtherBase(quiet, new, out) {
			return job.Classed(ErrBase, "it is left as it is, since the increment that would replace it needs it as a base; write to another name")
		}
	}
	if sameID && new.sealed == old.sealed {
		return nil
	}

	var unread []string
	for _, increment := range increments {
		_, base, err := g.identify(quiet, increment)
		switch {
		case errors.Is(err, keys.ErrKey):
			unread = append(unread, increment.path)
		case base == nil:
		case base.ID != oldID && (knowsOld || base.Name != out.Base): // a damaged base is known by name
		case g.hasOtherBase(quiet, increment, out):
		case !sameID && base.ID != newID:
			return job.Classed(ErrBase, "it is left as it is, since it is the base of %s, which would be lost; write to another name, or first flatten that with %s", increment.path, remedy.Convert)
		case new.sealed != increment.sealed:
			j.Warn(remedy.Errorf("%s and its base are no longer both encrypted or both plain; until %s changes it too, it can't be read", increment.path, remedy.KeepBase))
		}
	}
	if len(unread) > 0 {
		j.Warn(fmt.Errorf("%s is replaced, and may be the base of an encrypted increment beside it, such as %s; without their key, that can't be checked", out.Name, unread[0]))
	}
	return nil
}

// localArchive is what a file's header says.
type localArchive struct {
	path              string
	sealed, increment bool
	damaged           bool // the header is, so the others are unknown
}

// peek reports false for a file that has no valid header, or can't be read.
func peek(path string) (localArchive, bool) {
	a := localArchive{path: path}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a FIFO might never open
		return a, false
	}
	in, err := medium.Open(path)
	if err != nil {
		return a, false
	}
	defer in.Close()
	header, _ := in.Peek(format.HeaderSize)
	features, err := format.ParseHeader(header)
	a.sealed = features.Required&format.Sealed != 0
	a.increment = features.Required&format.Increment != 0
	return a, err == nil
}

func endsAsHFR(path string) bool {
	in, err := medium.Open(path)
	if err != nil {
		return false
	}
	defer in.Close()
	return sniff.EndsAsHFR(in, in.Size())
}

// incrementsBeside returns the increments that could have the replaced archive as their base.
func incrementsBeside(out medium.OutputTraits, old localArchive) (found []localArchive) {
	const manyFiles = 1000 // among more, only likely names are opened
	linkDir, _ := filepath.Split(out.Name)
	dir, _ := filepath.Split(out.Path)
	for _, dir := range slices.Compact([]string{dir, linkDir}) {
		children, _ := os.ReadDir(dir + ".") // what can't be listed can't be seen
		for _, child := range children {
			path, extension := dir+child.Name(), filepath.Ext(child.Name())
			if path == out.TempPath || len(children) > manyFiles && extension != ".hfr" && extension != filepath.Ext(out.Base) {
				continue
			}
			if a, ok := peek(path); ok && a.increment && (a.sealed == old.sealed || old.damaged) {
				found = append(found, a)
			}
		}
	}
	return found
}

// open calls use with the archive, and the keys that go with it.
func (g Guard) open(a localArchive, use func(*medium.Input, Options) error) error {
	in, err := medium.Open(a.path)
	if err != nil {
		return err
	}
	defer in.Close()
	if !a.sealed {
		return use(in, Options{})
	}
	return use(in, Options{Keys: g.Keys})
}

// identify returns the zero ID if that can't be known.
func (g Guard) identify(j *job.Job, a localArchive) (id format.SnapshotID, base *format.BaseRef, err error) {
	err = g.open(a, func(in *medium.Input, opts Options) error {
		return withNewest(j, in, opts, func(l *layer) error {
			err := l.identify()
			if l.hasID && (l.base != nil || l.isWhole) {
				id = l.id
			}
			base = l.base
			return err
		})
	})
	return id, base, err
}

// hasOtherBase reports whether the increment does without the archive that is replaced: it
// is that archive itself, or its chain is complete without it.
func (g Guard) hasOtherBase(j *job.Job, increment localArchive, out medium.OutputTraits) bool {
	return g.open(increment, func(in *medium.Input, opts Options) error {
		if in.File().ID == out.Replaces.ID {
			return nil
		}
		return withNewest(j, in, opts, func(newest *layer) error {
			f := newFinder(j, opts)
			f.tried[out.Replaces.ID] = true
			f.tried[out.File.ID] = true
			chain, err := f.findChain(newest)
			_ = closeLayers(chain[1:]) // they were only read
			return err
		})
	}) == nil
}
