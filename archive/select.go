package archive

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/pattern"
	"github.com/huffar/huffar/format"
)

// Selection chooses entries.
type Selection struct {
	// Each of Names is an entry, or a directory with all below it. Only if it is
	// neither is it a glob, with *, ?, [] and **. One that matches nothing is a
	// fault of class [ErrNoMatch]. No Names means all entries.
	Names []string
	// Exclude leaves out what these gitignore patterns match.
	Exclude []string
}

// selector applies a Selection to names.
type selector struct {
	names   []string // as the index would spell them; "" is the whole archive
	typed   map[string]string
	exclude *pattern.Rules
}

func newSelector(s Selection) (*selector, error) {
	exclude, err := pattern.Excludes(s.Exclude)
	return (&selector{exclude: exclude}).only(s.Names...), err
}

// only returns a selector with the same exclusions, for these names.
func (s *selector) only(names ...string) *selector {
	s = &selector{exclude: s.exclude, typed: map[string]string{}}
	if len(names) == 0 {
		names = []string{"."}
	}
	for _, typed := range names {
		name := path.Clean(typed)
		if typed == "" {
			name = "/" // matches nothing
		} else if name == "." {
			name = ""
		}
		s.names, s.typed[name] = append(s.names, name), typed
	}
	slices.SortFunc(s.names, format.CompareNames)
	s.names = slices.Compact(s.names)
	return s
}

func (s *selector) isWhole() bool { return s.names[0] == "" }
func (s *selector) mayGlob() bool { return slices.ContainsFunc(s.names, pattern.IsGlob) }

// selects decides without an index, so it takes no name for a glob.
func (s *selector) selects(r *format.Record) bool {
	return (s.isWhole() || orAbove(r.Name, func(name string) bool { return s.typed[name] != "" })) && !s.excludes(r)
}

func (s *selector) excludes(r *format.Record) bool {
	return s.exclude != nil && orAbove(r.Name, func(name string) bool {
		return s.exclude.Ignores(name, r.Kind == format.Dir || len(name) < len(r.Name))
	})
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

// within reports whether name is dir or lies below it.
func within(name, dir string) bool {
	return dir == "" || strings.HasPrefix(name, dir) && (len(name) == len(dir) || name[len(dir)] == '/')
}

// visit calls fn for each selected entry that is not lost, in order, and reports
// the lost ones and the names that match nothing.
func (r *reading) visit(s *selector, fn func(entry) error) error {
	exact, globs, err := r.resolve(s)
	if err != nil {
		return err
	}
	deliver := func(e entry) error {
		if s.excludes(e[0]) {
			return nil
		}
		if err := r.index.fault(e); err != nil {
			r.report.fail(err)
			return nil
		}
		return fn(e)
	}
	if len(globs) > 0 {
		return r.visitGlobs(s, exact, globs, deliver)
	}
	done := "" // the last entry seen; a name up to there lay inside an earlier one
	for _, name := range exact {
		if done != "" && format.CompareNames(name, done) <= 0 {
			continue
		}
		err := r.visitTree(name, func(e entry) error {
			done = e.name()
			return deliver(e)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// resolve sorts the names into those that the archive has and the globs.
func (r *reading) resolve(s *selector) (exact, globs []string, err error) {
	for _, name := range s.names {
		found := name == ""
		if !found {
			for e, err := range r.from(name) {
				if err != nil {
					return nil, nil, err
				}
				found = within(e.name(), name)
				break
			}
		}
		switch {
		case found:
			exact = append(exact, name)
		case pattern.IsGlob(name):
			globs = append(globs, name)
		default:
			r.noMatch(s.typed[name], name)
		}
	}
	return exact, globs, nil
}

func (r *reading) visitTree(name string, fn func(entry) error) error {
	for e, err := range r.from(name) {
		if r.ctx.Err() != nil {
			return context.Cause(r.ctx)
		}
		if err != nil || !within(e.name(), name) {
			return err
		}
		// Nothing lies below a file, and looking might cost another page.
		if err := fn(e); err != nil || e.name() == name && e.kind() != format.Dir {
			return err
		}
	}
	return nil
}

func (r *reading) visitGlobs(s *selector, exact, globs []string, fn func(entry) error) error {
	matchers, matched := make([]func(string) bool, len(globs)), make([]bool, len(globs))
	for i, glob := range globs {
		matchers[i] = pattern.Glob(glob)
	}
	isExact := func(name string) bool {
		_, found := slices.BinarySearchFunc(exact, name, format.CompareNames)
		return found
	}
	err := r.visitTree("", func(e entry) error {
		selected := isExact("") || orAbove(e.name(), isExact)
		for i, matches := range matchers {
			if (!selected || !matched[i]) && orAbove(e.name(), matches) {
				selected, matched[i] = true, true
			}
		}
		if selected {
			return fn(e)
		}
		return nil
	})
	for i, glob := range globs {
		if err == nil && !matched[i] {
			r.noMatch(s.typed[glob], glob)
		}
	}
	return err
}

// noMatch reports a name, with the likeliest one meant.
func (r *reading) noMatch(typed, name string) {
	// A huge index is searched only from the name's directory on, and a long
	// list of wrong names gets no suggestions after the first few.
	const candidates, suggestions = 100_000, 10
	err := ErrNoMatch
	if r.suggested++; r.suggested <= suggestions && !pattern.IsGlob(name) {
		start, left := "", candidates
		if r.index.footer.Entries > candidates || len(r.index.records) > candidates {
			start, _ = disk.Split(name)
			left = candidates / 10
		}
		suggester := pattern.NewSuggester(name)
		for e, err := range r.index.from(start) {
			if left--; err != nil || left < 0 {
				break
			}
			suggester.Consider(e.name())
		}
		if best, ok := suggester.Best(); ok {
			err = fmt.Errorf("%w; did you mean %s?", ErrNoMatch, best)
		}
	}
	r.report.fail(errorIn(cmp.Or(typed, `""`), err))
}
