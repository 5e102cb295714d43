// Package selection chooses entries by names, globs and exclusion patterns.
package selection

import (
	"path"
	"path/filepath"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/pattern"
	"github.com/huffar/huffar/format"
)

// Selector implements entry.Selector for an archive.Selection.
type Selector struct {
	given   []string          // the names as typed, in the caller's order
	names   []string          // as the index would spell them, in its order; "" is the whole archive
	typed   map[string]string // each of names as it was typed
	exclude *pattern.Rules    // nil if there are none
	*shared
}

// shared is what the selectors of one job share.
type shared struct {
	misses int // names that have matched nothing
	// spellings has, for a directory that has been searched, the names at or below
	// it that are not ASCII, by their composed form.
	spellings map[string]map[string][]string
}

// New returns the selector for names, less what the patterns exclude.
// No names select everything.
func New(names, exclude []string) (*Selector, error) {
	rules, err := pattern.Excludes(exclude)
	return (&Selector{exclude: rules, shared: new(shared)}).only(names), err
}

// All returns a selector for every entry.
func All() *Selector { return (&Selector{shared: new(shared)}).only(nil) }

// only returns a selector with the same exclusions, for these names.
func (s *Selector) only(given []string) *Selector {
	if len(given) == 0 {
		given = []string{"."}
	}
	s = &Selector{given: given, typed: map[string]string{}, exclude: s.exclude, shared: s.shared}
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

// Split implements entry.Selector.
func (s *Selector) Split() []entry.Selector {
	each := make([]entry.Selector, len(s.given))
	for i := range each {
		each[i] = s.only(s.given[i : i+1])
	}
	return each
}

// Names implements entry.Selector.
func (s *Selector) Names() []string { return s.names }

// IsNamed implements entry.Selector.
func (s *Selector) IsNamed(name string) bool { return s.typed[name] != "" }

// IsWhole implements entry.Selector.
func (s *Selector) IsWhole() bool { return s.names[0] == "" }

// IsAll implements entry.Selector.
func (s *Selector) IsAll() bool { return s.IsWhole() && s.exclude == nil }

// MayGlob implements entry.Selector.
func (s *Selector) MayGlob() bool {
	return slices.ContainsFunc(s.names, func(name string) bool { return pattern.IsGlob(name) || pattern.HasOtherSpellings(name) })
}

// UnusedPatterns implements entry.Selector.
func (s *Selector) UnusedPatterns() []error { return s.exclude.UnusedPatterns() }

// Selects implements entry.Selector.
func (s *Selector) Selects(name string, kind format.Kind) bool {
	return (s.IsWhole() || orAbove(name, s.IsNamed)) && !s.Excludes(name, kind)
}

// Excludes implements entry.Selector.
func (s *Selector) Excludes(name string, kind format.Kind) bool {
	return s.exclude.IgnoresOrAbove(name, "", kind == format.Dir)
}

// orAbove reports whether test holds for name or a directory above it.
func orAbove(name string, test func(string) bool) bool {
	for ; name != ""; name = entry.Parent(name) {
		if test(name) {
			return true
		}
	}
	return false
}
