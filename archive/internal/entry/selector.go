package entry

import (
	"path"
	"path/filepath"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/pattern"
	"github.com/huffar/huffar/format"
)

// Selector applies an archive.Selection to names.
type Selector struct {
	given   []string          // the names as typed, in the caller's order
	names   []string          // as the index would spell them, in its order; "" is the whole archive
	typed   map[string]string // each of names as it was typed
	exclude *pattern.Rules    // nil if there are none
	*searches
}

// searches is what the selectors of one job share.
type searches struct {
	misses int // names that have matched nothing
	// spellings has, for a directory that has been searched, the names at or below
	// it that are not ASCII, by their composed form.
	spellings map[string]map[string][]string
}

// NewSelector returns the selector for names, less what the patterns exclude.
// No names select everything.
func NewSelector(names, exclude []string) (*Selector, error) {
	rules, err := pattern.Excludes(exclude)
	return (&Selector{exclude: rules, searches: new(searches)}).only(names), err
}

// All returns a selector for every entry.
func All() *Selector { return (&Selector{searches: new(searches)}).only(nil) }

// only returns a selector with the same exclusions, for these names.
func (s *Selector) only(given []string) *Selector {
	if len(given) == 0 {
		given = []string{"."}
	}
	s = &Selector{given: given, typed: map[string]string{}, exclude: s.exclude, searches: s.searches}
	for _, typed := range given {
		name := path.Clean(filepath.ToSlash(typed))
		if typed == "" {
			name = "/" // matches nothing
		} else if name == "." {
			name = ""
		}
		s.names = append(s.names, name)
		s.typed[name] = typed
	}
	slices.SortFunc(s.names, format.CompareNames)
	s.names = slices.Compact(s.names)
	return s
}

// Split returns a selector for each name that was given, in that order.
func (s *Selector) Split() []*Selector {
	each := make([]*Selector, len(s.given))
	for i := range each {
		each[i] = s.only(s.given[i : i+1])
	}
	return each
}

// Names returns the names as an archive would spell them, sorted and each once.
// The whole archive is "".
func (s *Selector) Names() []string { return s.names }

// IsNamed reports whether name itself is one of Names.
func (s *Selector) IsNamed(name string) bool { return s.typed[name] != "" }

// IsWhole reports whether the names cover the whole archive.
func (s *Selector) IsWhole() bool { return s.names[0] == "" }

// IsAll reports whether every entry is selected.
func (s *Selector) IsAll() bool { return s.IsWhole() && s.exclude == nil }

// MayGlob reports whether a name would stand for others if no entry had it: as a
// glob, or as another spelling of its accents.
func (s *Selector) MayGlob() bool {
	return slices.ContainsFunc(s.names, func(name string) bool { return pattern.IsGlob(name) || pattern.HasOtherSpellings(name) })
}

// Doubts returns, once all entries have been offered, a warning for each pattern
// that has likely not done what was meant.
func (s *Selector) Doubts() []error { return s.exclude.Unused() }

// Selects decides on one entry without knowing the others, so it takes no name for a glob.
func (s *Selector) Selects(name string, kind format.Kind) bool {
	return (s.IsWhole() || orAbove(name, s.IsNamed)) && !s.Excludes(name, kind)
}

// Excludes reports whether the patterns leave out an entry, or a directory above it.
func (s *Selector) Excludes(name string, kind format.Kind) bool {
	return s.exclude.IgnoresOrAbove(name, "", kind == format.Dir)
}

// orAbove reports whether test holds for name or a directory above it.
func orAbove(name string, test func(string) bool) bool {
	for ; name != ""; name, _ = disk.Split(name) {
		if test(name) {
			return true
		}
	}
	return false
}
