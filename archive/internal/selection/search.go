package selection

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/pattern"
	"github.com/huffar/huffar/format"
)

// Search implements entry.Selector. It reads no more of the index than it must.
func (s *Selector) Search(j *job.Job, index entry.Index[entry.Listed], fn func(entry.Listed) error) error {
	search := search[entry.Listed]{j, s, index}
	exact, globs, err := search.resolve()
	if err != nil {
		return err
	}
	unlessExcluded := func(e entry.Listed) error {
		if s.Excludes(e.Name(), e.Kind()) {
			return nil
		}
		return fn(e)
	}
	if len(globs) > 0 {
		return search.withGlobs(exact, globs, unlessExcluded)
	}
	last := "" // the last entry seen; names up to it are below a directory that is done
	for _, name := range exact {
		if last != "" && format.CompareNames(name, last) <= 0 {
			continue
		}
		err := search.tree(name, func(e entry.Listed) error {
			last = e.Name()
			return unlessExcluded(e)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Exact returns the entry that has exactly the one name of s. If there is
// none, it tells the job.
func Exact[E entry.Listed](j *job.Job, s *Selector, index entry.Index[E]) (e E, found bool, err error) {
	search := search[E]{j, s, index}
	name := s.names[0]
	stored, err := search.find(name)
	if stored != "" {
		e, found, err = search.first(stored)
	}
	found = found && e.Name() == stored
	if !found && err == nil {
		search.noMatch(name)
	}
	return e, found, err
}

type search[E entry.Listed] struct {
	job      *job.Job
	selector *Selector
	index    entry.Index[E]
}

func (s search[E]) first(name string) (e E, found bool, err error) {
	for e, err := range s.index.From(name) {
		return e, err == nil, err
	}
	return e, false, nil
}

// resolve separates the names that the archive has from the globs.
func (s search[E]) resolve() (exact, globs []string, err error) {
	for _, name := range s.selector.names {
		if name == "" {
			exact = append(exact, name)
			continue
		}
		switch stored, err := s.find(name); {
		case err != nil:
			return nil, nil, err
		case stored != "":
			exact = append(exact, stored)
		case pattern.IsGlob(name):
			globs = append(globs, name)
		default:
			s.noMatch(name)
		}
	}
	slices.SortFunc(exact, format.CompareNames) // another spelling sorts elsewhere
	return exact, globs, nil
}

// tree calls fn for name and all below it.
func (s search[E]) tree(name string, fn func(E) error) error {
	for e, err := range s.index.From(name) {
		if err := cmp.Or(s.job.Err(), err); err != nil {
			return err
		}
		if !entry.Within(e.Name(), name) {
			break
		}
		if err := fn(e); err != nil {
			return err
		}
		if e.Name() == name && e.Kind() != format.Dir {
			break // nothing lies below it, and looking might cost another page
		}
	}
	return nil
}

func (s search[E]) withGlobs(exact, globs []string, fn func(E) error) error {
	matchers := make([]func(string) bool, len(globs))
	matched := make([]bool, len(globs))
	for i, glob := range globs {
		matchers[i] = pattern.Glob(glob)
	}
	isExact := func(name string) bool {
		_, found := slices.BinarySearchFunc(exact, name, format.CompareNames)
		return found
	}
	err := s.tree("", func(e E) error {
		selected := isExact("") || orAbove(e.Name(), isExact)
		for i, matches := range matchers {
			if (!selected || !matched[i]) && orAbove(e.Name(), matches) {
				selected = true
				matched[i] = true
			}
		}
		if selected {
			return fn(e)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for i, glob := range globs {
		if !matched[i] {
			s.noMatch(glob)
		} else if !strings.ContainsAny(glob, "*?") { // brackets are common in real names
			s.job.Warn(job.ErrorIn(s.selector.typed[glob], errors.New("no entry has this name, so it is taken as a glob")))
		}
	}
	return nil
}

// noMatch reports a name, with the likeliest one meant.
func (s search[E]) noMatch(name string) {
	const suggestions = 10 // a long list of wrong names gets none after these
	err := job.ErrNoMatch
	s.selector.misses++
	if s.selector.misses <= suggestions {
		if best, ok := s.suggest(name); ok {
			err = fmt.Errorf("%w; did you mean %s?", job.ErrNoMatch, best)
		}
	}
	s.job.Fail(job.ErrorIn(cmp.Or(s.selector.typed[name], `""`), err))
}

func (s search[E]) suggest(name string) (string, bool) {
	// A huge index is searched only from the name's directory on.
	const candidates = 100_000
	start := ""
	left := candidates
	if s.index.Len() > candidates {
		start = entry.Parent(name)
		left = candidates / 10
	}
	suggester := pattern.NewSuggester(name)
	for e, err := range s.index.From(start) {
		if err != nil || left == 0 {
			break
		}
		suggester.Consider(e.Name())
		left--
	}
	return suggester.Best()
}
