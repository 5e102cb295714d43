package diff

import (
	"errors"
	"iter"
	"path/filepath"
	"slices"
	"unsafe"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// Input is an archive or a directory.
type Input struct {
	Name string // the directory's path, or the archive's name for messages
	// Open opens the archive, once for each pass. It is nil for a directory.
	Open func(*job.Job) (entry.Archive, error)
	Self disk.ID // the archive's file, if it is one; a directory leaves that out
}

// item is an entry of one side.
type item struct {
	entry.Entry
	file     *walk.File // nil in an archive
	sha256   [32]byte   // zero unless the content has been hashed
	unread   bool       // its content was needed, and could not be read
	optional bool       // a device or FIFO on disk, which pack would skip; it counts only if the other side has it
}

// side is an Input with its selected entries.
type side struct {
	Input
	job   *job.Job
	items []*item // in the order of names

	lacksHardLinks bool            // its format stores them as copies
	damaged        bool            // any entry may be missing
	unreadable     map[string]bool // names that are missing, with all below them
	unmatched      []error         // about the names that select nothing here
	unusedPatterns []error
	warned         map[string]bool
}

// surelyLacks reports whether a name that is not among the items is known to be absent.
func (s *side) surelyLacks(name string) bool {
	for ; !s.unreadable[name]; name = entry.Parent(name) {
		if name == "" {
			return !s.damaged
		}
	}
	return false
}

func entryOf(err error) string {
	if located, ok := errors.AsType[*job.Error](err); ok {
		return located.Entry
	}
	return ""
}

// list sets items. A directory leaves out the given archives.
func (s *side) list(opts Options, archives ...disk.ID) error {
	s.unreadable = map[string]bool{}
	s.warned = map[string]bool{}
	selector, err := selection.New(opts.Names, opts.Exclude)
	if err != nil {
		return err
	}
	if s.Open == nil {
		return s.listDirectory(selector, opts.Exclude, archives)
	}
	return s.readArchive(func(_ *job.Job, a entry.Archive) error {
		format, ok := a.(interface{ HasHardLinks() bool })
		s.lacksHardLinks = ok && !format.HasHardLinks()
		err := a.List(selector, func(e *entry.Entry) error { return s.add(&item{Entry: *e}) })
		s.unusedPatterns = selector.UnusedPatterns()
		return err
	})
}

func (s *side) add(it *item) error {
	s.items = append(s.items, it)
	size := unsafe.Sizeof(*it) + unsafe.Sizeof(pair{})
	if it.file != nil {
		size += unsafe.Sizeof(*it.file)
	}
	return s.job.Claim("the list of entries", job.WithHeadroom(int64(int(size)+len(it.Name)+len(it.Target)+len(it.Fields))))
}

// readArchive makes one pass over the archive, in a job whose messages name it.
func (s *side) readArchive(pass func(*job.Job, entry.Archive) error) error {
	named := func(err error) error { return job.ErrorIn(s.Name, err) }
	j := s.job.Child(job.Hooks{
		Warn: func(err error) {
			if !s.warned[err.Error()] { // both passes meet the same things
				s.warned[err.Error()] = true
				s.job.Warn(named(err))
			}
		},
		Fail: func(err error) {
			switch {
			case errors.Is(err, job.ErrNoMatch):
				s.unmatched = append(s.unmatched, err)
			case job.IsDamage(err):
				s.damaged = true
				s.job.Damage(named(err))
			default:
				s.unreadable[entryOf(err)] = true
				s.job.Damage(named(err)) // once, though both passes meet it
			}
		},
	})
	defer j.Close()
	a, err := s.Open(j)
	if err != nil {
		return named(err)
	}
	defer a.Close()
	return named(pass(j, a))
}

func (s *side) listDirectory(selector *selection.Selector, exclude []string, archives []disk.ID) error {
	isWanted := func(name string) bool {
		return selector.MayGlob() || selector.Selects(name, format.Dir) ||
			slices.ContainsFunc(selector.Names(), func(wanted string) bool { return entry.Within(wanted, name) })
	}
	warn := func(err error) {
		if entryOf(err) == "" { // the others are about what pack would not store
			s.unusedPatterns = append(s.unusedPatterns, err)
		}
	}
	j := s.job.Child(job.Hooks{Warn: warn, Fail: func(err error) {
		if errors.Is(err, job.ErrNoMatch) {
			s.unmatched = append(s.unmatched, err)
			return
		}
		if located, ok := errors.AsType[*job.Error](err); ok && located.Entry != "" {
			err = job.ErrorIn(filepath.Clean(located.Entry), located.Err) // the walk starts at DIR/.
		}
		name, relErr := filepath.Rel(s.Name, entryOf(err))
		name = filepath.ToSlash(name)
		if relErr != nil || name == "." {
			name = ""
		}
		s.unreadable[name] = true
		if name == "" || isWanted(name) {
			s.job.Fail(err)
		}
	}})
	defer j.Close()

	packer, err := pack.New(j, []string{"."}, pack.Options{Options: walk.Options{Dir: s.Name, Exclude: exclude, Devices: true}})
	if err != nil {
		return err
	}
	var all directory
	err = packer.Scan(disk.Info{}, func(e *entry.Entry, f *walk.File) error {
		if isWanted(e.Name) && (f.ID == disk.ID{} || !slices.Contains(archives, f.ID)) {
			it := &item{Entry: *e, file: new(*f), optional: e.Kind.IsSpecial()}
			if entry.HasContent(e.Kind) {
				it.Size = f.Size
				it.NoCRC = f.Size > 0
			}
			all = append(all, listed{it})
		}
		return nil
	})
	if err != nil {
		return err
	}
	return entry.Select(j, selector, all, func(l listed) error { return s.add(l.item) })
}

// directory is an entry.Index of what was found on disk.
type directory []listed

type listed struct{ item *item }

func (l listed) Name() string      { return l.item.Name }
func (l listed) Kind() format.Kind { return l.item.Kind }

func (d directory) Len() int64 { return int64(len(d)) }

func (d directory) From(name string) iter.Seq2[listed, error] {
	return func(yield func(listed, error) bool) {
		start, _ := slices.BinarySearchFunc(d, name, func(l listed, name string) int { return format.CompareNames(l.Name(), name) })
		for _, l := range d[start:] {
			if !yield(l, nil) {
				return
			}
		}
	}
}
