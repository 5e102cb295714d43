package entry

import (
	"iter"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Selector chooses entries. Package selection implements it.
type Selector interface {
	// Names returns the names as an archive spells them, sorted and unique. The whole archive is "".
	Names() []string
	// IsNamed reports whether name itself is one of Names.
	IsNamed(name string) bool
	// Split returns a selector for each name, in the order given.
	Split() []Selector
	// IsWhole reports whether the names cover the whole archive.
	IsWhole() bool
	// IsAll is like IsWhole, and nothing is excluded either.
	IsAll() bool
	// MayGlob reports whether a name may stand for others, as a glob or another spelling.
	MayGlob() bool
	// Selects decides on one entry without an index, so it takes no name for a glob.
	Selects(name string, kind format.Kind) bool
	// Excludes reports whether the patterns leave out an entry, or a directory above it.
	Excludes(name string, kind format.Kind) bool
	// UnusedPatterns returns, after the last entry, warnings about exclusions that matched nothing.
	UnusedPatterns() []error
	// Search serves Select.
	Search(j *job.Job, index Index[Listed], fn func(Listed) error) error
}

// Listed is an entry in whatever form an Index keeps it.
type Listed interface {
	Name() string
	Kind() format.Kind
}

// Index has an archive's entries in the order of format.CompareNames.
type Index[E Listed] interface {
	// From yields the entries from the first at or after name. It ends after an error.
	From(name string) iter.Seq2[E, error]
	// Len returns about how many entries there are.
	Len() int64
}

// Select calls fn for each entry that s selects, in order, and reports the names that match nothing.
func Select[E Listed](j *job.Job, s Selector, index Index[E], fn func(E) error) error {
	c := &cursor[E]{Index: index}
	return s.Search(j, c, func(Listed) error { return fn(c.current) })
}

// cursor yields itself for each entry, which saves an allocation.
type cursor[E Listed] struct {
	Index[E]
	current E
}

func (c *cursor[E]) Name() string      { return c.current.Name() }
func (c *cursor[E]) Kind() format.Kind { return c.current.Kind() }

func (c *cursor[E]) From(name string) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		c.Index.From(name)(func(e E, err error) bool {
			c.current = e
			return yield(c, err)
		})
	}
}
