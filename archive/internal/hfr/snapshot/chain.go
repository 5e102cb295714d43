package snapshot

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// ErrBase is the class of error for a base that can't be found.
var ErrBase = errors.New("the base of an increment is missing")

// MaxIncrements is the most that a chain may have (rule I13).
const MaxIncrements = 4096

// Search says where bases are looked for, besides beside their increments.
type Search struct {
	Paths []string // files, directories and addresses
	// Open opens a file or an address. Nil opens files, and http and https addresses.
	Open func(ctx context.Context, location string) (*medium.Input, error)
}

func isAddress(location string) bool { return strings.Contains(location, "://") }

// finder searches for a chain, depth first. IDs can repeat, so it tracks files: one that
// has been tried is either in the chain or a dead end.
type finder struct {
	job  *job.Job
	ctx  context.Context
	opts Options

	chain   []*layer
	tried   map[any]bool           // by identity
	folders map[string][]candidate // the local archives in each place that has been searched by ID
	broken  []Link                 // the chain up to the first dead end
	failure error                  // why the first dead end was one
}

// candidate is a local archive whose ID is known.
type candidate struct {
	path   string
	id     format.SnapshotID
	isFlat bool
}

func newFinder(j *job.Job, opts Options) *finder {
	return &finder{job: j, ctx: cmp.Or(opts.Context, j.Context()), opts: opts, tried: map[any]bool{}, folders: map[string][]candidate{}}
}

func identity(in *medium.Input) any {
	if id := in.File().ID; id != (disk.ID{}) {
		return id
	}
	return in.Name()
}

// findChain returns the chain, newest first. After an error, it returns the layers that are still open.
func (f *finder) findChain(newest *layer) (_ []*layer, err error) {
	f.chain = []*layer{newest}
	f.tried[identity(newest.in)] = true
	if !f.extend() {
		err = cmp.Or(f.job.Err(), f.failure)
	}
	for i, l := range f.chain {
		l.depth = i
		l.adopt(f.job)
	}
	return f.chain, err
}

// opener opens a candidate.
type opener func() (*medium.Input, error)

// extend completes the chain, or leaves it as it was.
func (f *finder) extend() bool {
	last := f.chain[len(f.chain)-1]
	if last.base == nil {
		return true
	}
	if len(f.chain) > MaxIncrements {
		f.failure = job.Classed(format.ErrLimit, "the chain has more than %d increments", MaxIncrements)
		return false
	}
	var reason error     // why the file of the recorded name is not the base
	var damaged []opener // those of that name whose ID can't be known
	for _, open := range f.named(last) {
		switch err := f.try(open, false); {
		case err == nil:
			return true
		case errors.Is(err, errUnknownID):
			damaged = append(damaged, open)
		case !errors.Is(err, fs.ErrNotExist):
			reason = cmp.Or(reason, err)
		}
	}
	for _, open := range f.byID(last) {
		if f.try(open, false) == nil {
			return true
		}
	}
	for _, open := range damaged {
		if f.try(open, true) == nil {
			return true
		}
	}
	if f.failure == nil {
		f.failure = missing(last, reason)
		f.broken = append(linksOf(f.chain), Link{Name: last.base.Name, ID: last.base.ID, Missing: true})
	}
	return false
}

var (
	errUnknownID = errors.New("it is too damaged to be recognised")
	errOtherID   = errors.New("the file of that name is another archive, or has been changed")
)

func missing(increment *layer, reason error) error {
	what := "its base"
	if increment.name != "" {
		what = "the base of " + increment.name
	}
	if name := increment.base.Name; name != "" {
		what += ", " + name + ","
	}
	if reason == nil {
		return job.Classed(ErrBase, "%s is missing; if it is elsewhere, name the place with %s", what, remedy.Chain)
	}
	if job.IsDamage(reason) || errors.Is(reason, format.ErrNotArchive) { // the increment itself is whole
		reason = errors.New(reason.Error())
	}
	return job.Classed(ErrBase, "%s can't be used: %w; if the right one is elsewhere, name the place with %s", what, reason, remedy.Chain)
}

// try extends the chain by a candidate and all of its own bases, or returns why it can't.
// With onTrust, it accepts one that is too damaged to show its ID.
func (f *finder) try(open opener, onTrust bool) error {
	l, err := f.open(open)
	if err != nil {
		return err
	}
	last := f.chain[len(f.chain)-1]
	switch err = l.identify(); {
	case err != nil:
	case l.archive.IsSealed() != last.archive.IsSealed():
		err = errors.New("only one of the two is encrypted")
	case l.hasID && l.id == last.base.ID:
	case l.hasID && (l.base != nil || l.isWhole):
		err = errOtherID
	case !onTrust:
		err = errUnknownID
	default:
		l.isWhole = false
	}
	if err == nil {
		f.tried[identity(l.in)] = true
		f.chain = append(f.chain, l)
		if f.extend() {
			return nil
		}
		f.chain = f.chain[:len(f.chain)-1]
		err = ErrBase
	}
	_ = l.close() // it was only read
	return err
}

func (f *finder) open(open opener) (*layer, error) {
	if err := f.job.Err(); err != nil {
		return nil, err
	}
	in, err := open()
	if err != nil {
		return nil, err
	}
	name := in.Name()
	if f.tried[identity(in)] {
		return nil, errors.Join(errOtherID, in.Close())
	}
	if in.IsStream() { // as from a server without ranges
		stream := in
		defer stream.Close()
		if in, err = stream.Seekable(); err != nil {
			return nil, err
		}
	}
	l, err := openLayer(f.job, in, name, f.opts)
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	l.owned = true
	return l, nil
}

func (f *finder) opener(location string) opener {
	return func() (*medium.Input, error) {
		switch {
		case !isAddress(location):
			if info, err := os.Stat(location); err != nil || !info.Mode().IsRegular() { // a FIFO might never open
				return nil, cmp.Or(err, fs.ErrNotExist)
			}
			return medium.Open(location)
		case f.opts.Search.Open != nil:
			return f.opts.Search.Open(f.ctx, location)
		}
		return medium.OpenURL(f.ctx, location, nil, nil)
	}
}

// localPlaces returns the directories and files in which a base of the increment may lie.
func (f *finder) localPlaces(increment *layer) (places []string) {
	for _, l := range []*layer{increment, f.chain[0]} {
		if path := l.in.Path(); path != "" {
			dir, _ := filepath.Split(path) // not cleaned, since "link/.." is not "."
			places = append(places, dir)
			if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink != 0 {
				real, _ := filepath.EvalSymlinks(path)
				dir, _ = filepath.Split(real)
				places = append(places, dir)
			}
		}
	}
	for _, path := range f.opts.Search.Paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			places = append(places, strings.TrimSuffix(path, "/")+"/")
		} else if !isAddress(path) {
			places = append(places, path)
		}
	}
	return slices.Compact(places)
}

func isFolder(place string) bool { return place == "" || os.IsPathSeparator(place[len(place)-1]) }

// named returns the candidates that have the recorded name, and then the addresses that the user gave.
func (f *finder) named(increment *layer) (openers []opener) {
	name := increment.base.Name
	for _, place := range f.localPlaces(increment) {
		if name != "" && isFolder(place) {
			openers = append(openers, f.opener(place+name))
		} else if !isFolder(place) && filepath.Base(place) == name {
			openers = append(openers, f.opener(place))
		}
	}
	if name != "" && increment.in.Path() == "" {
		openers = append(openers, func() (*medium.Input, error) { return increment.in.Sibling(f.ctx, name) })
	}
	var others []opener
	for _, address := range f.opts.Search.Paths {
		folder, query, _ := strings.Cut(address, "?")
		if !isAddress(address) {
			continue
		}
		if name != "" && query == "" && !strings.HasSuffix(folder, "/"+name) {
			openers = append(openers, f.opener(strings.TrimSuffix(folder, "/")+"/"+escapeFor(address, name)))
		}
		if !strings.HasSuffix(folder, "/") {
			others = append(others, f.opener(address))
		}
	}
	return append(openers, others...)
}

func escapeFor(address, name string) string {
	if strings.HasPrefix(strings.ToLower(address), "http") {
		return url.PathEscape(name)
	}
	return name
}

// byID returns the local archives that have the base's ID, flat ones first.
func (f *finder) byID(increment *layer) []opener {
	var flat, others []opener
	for _, place := range f.localPlaces(increment) {
		if _, searched := f.folders[place]; !searched {
			f.folders[place] = f.identifyAll(place)
		}
		for _, c := range f.folders[place] {
			switch {
			case c.id != increment.base.ID:
			case c.isFlat:
				flat = append(flat, f.opener(c.path))
			default:
				others = append(others, f.opener(c.path))
			}
		}
	}
	return append(flat, others...)
}

// identifyAll returns the archives in a place that can be opened and show their ID.
func (f *finder) identifyAll(place string) (found []candidate) {
	paths := []string{place}
	if isFolder(place) {
		children, _ := os.ReadDir(place + ".") // what can't be listed has no base to offer
		paths = nil
		for _, child := range children {
			paths = append(paths, place+child.Name())
		}
	}
	for _, path := range paths {
		l, err := f.open(func() (*medium.Input, error) {
			in, err := f.opener(path)()
			if err != nil {
				return nil, err
			}
			if start, _ := in.Peek(len(format.Magic)); string(start) != format.Magic {
				return nil, errors.Join(format.ErrNotArchive, in.Close())
			}
			return in, nil
		})
		if err != nil {
			continue
		}
		if l.identify() == nil && l.hasID {
			found = append(found, candidate{path, l.id, l.base == nil})
		}
		_ = l.close() // it was only read
	}
	return found
}
