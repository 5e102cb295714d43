package selection

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/pattern"
)

// find returns the name under which the archive has an entry or a directory, or "".
// That is name itself, or else the only one that differs in how its accents are spelt.
func (s search[E]) find(name string) (string, error) {
	e, found, err := s.first(name)
	switch {
	case err != nil:
		return "", err
	case found && entry.Within(e.Name(), name):
		return name, nil
	case !pattern.HasOtherSpellings(name):
		return "", nil
	}

	dir := name
	for !pattern.IsASCII(dir) {
		dir = entry.Parent(dir)
	}
	spellings, err := s.spellingsBelow(dir)
	stored := spellings[pattern.Composed(name)]
	if len(stored) != 1 {
		return "", err
	}
	s.selector.typed[stored[0]] = s.selector.typed[name]
	return stored[0], nil
}

func (s search[E]) spellingsBelow(dir string) (map[string][]string, error) {
	if known, ok := s.selector.spellings[dir]; ok {
		return known, nil
	}
	spellings := map[string][]string{}
	err := s.tree(dir, func(e E) error {
		// The directories above an entry may have no entry of their own.
		for name := e.Name(); !pattern.IsASCII(name); name = entry.Parent(name) {
			composed := pattern.Composed(name)
			if slices.Contains(spellings[composed], name) {
				break
			}
			if len(spellings[composed]) < 2 { // a second is enough to know that it is ambiguous
				spellings[composed] = append(spellings[composed], name)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if s.selector.spellings == nil {
		s.selector.spellings = map[string]map[string][]string{}
	}
	s.selector.spellings[dir] = spellings
	return spellings, nil
}
