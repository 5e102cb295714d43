package foreign

import (
	"cmp"
	"slices"

	"github.com/huffar/huffar/format"
)

// A Plan makes the last entry of each name win, as it does when tar extracts.
// Show it every tidy entry with Note, call Settle, and then pass the same
// entries through Apply. The zero Plan changes nothing.
type Plan struct {
	current map[string]*member // while noting
	changes map[int]change     // by ordinal
}

type member struct {
	ordinal int
	name    string
	target  string  // of a hard link
	origin  *member // the entry that brought its content; itself unless a hard link
}

type change struct {
	drop         bool
	name, target string // if not empty
}

// Note records an entry.
func (p *Plan) Note(ordinal int, e *Entry) {
	if p.current == nil {
		p.current, p.changes = map[string]*member{}, map[int]change{}
	}
	m := &member{ordinal: ordinal, name: e.Name}
	m.origin = m
	if target := p.current[e.Target]; e.Kind == format.Hardlink && target != nil {
		m.origin, m.target = target.origin, e.Target
	}
	if old := p.current[e.Name]; old != nil {
		if old.origin == m.origin {
			p.changes[ordinal] = change{drop: true}
			return
		}
		p.changes[old.ordinal] = change{drop: true}
	}
	p.current[e.Name] = m
}

// Settle looks after hard links to entries that were replaced: they keep the
// old content, which is stored under the first of their names.
func (p *Plan) Settle() {
	var links []*member
	for _, m := range p.current {
		if m.origin != m {
			links = append(links, m)
		}
	}
	slices.SortFunc(links, func(a, b *member) int { return cmp.Compare(a.ordinal, b.ordinal) })
	for _, link := range links {
		origin := link.origin
		if p.changes[origin.ordinal].drop {
			origin.name = link.name
			p.changes[origin.ordinal], p.changes[link.ordinal] = change{name: link.name}, change{drop: true}
		} else if link.target != origin.name {
			p.changes[link.ordinal] = change{target: origin.name}
		}
	}
	p.current = nil
}

// Apply adjusts e, and reports whether it is to be stored.
func (p *Plan) Apply(ordinal int, e *Entry) bool {
	c := p.changes[ordinal]
	e.Name, e.Target = cmp.Or(c.name, e.Name), cmp.Or(c.target, e.Target)
	return !c.drop
}
