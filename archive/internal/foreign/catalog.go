package foreign

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// A catalog decides which members count. As when tar extracts, the last of each
// name wins, and a hard link keeps the content that its target had at the time.
// It implements entry.Index once it is settled.
type catalog struct {
	members   []*member // in the order added, refused and replaced ones too
	names     entry.Names[*member]
	filled    map[string]bool // directories that have something below them
	budget    job.Budget
	used      int64     // of budget, by estimate
	size      int64     // of all content
	countOnly bool      // add keeps nothing, and only counts
	sorted    []*member // those that count, by name; nil until From needs it
}

const perDirectory = 160 // bytes in the two maps; one deep name can imply thousands

// add takes a tidy member, which afterwards counts, has a refusal, or says
// nothing new. It returns the member that it replaces, if any.
func (c *catalog) add(m *member) (replaced *member, err error) {
	c.used += m.footprint()
	c.size = min(c.size+m.Size, 1<<50)
	if c.countOnly {
		if m.Kind == format.Dir {
			c.used += perDirectory
		}
		return nil, nil
	}
	c.members, m.origin = append(c.members, m), m
	if m.refusal == nil && (m.Kind != format.Hardlink || c.resolve(m)) {
		replaced = c.admit(m)
	}
	return replaced, c.checkMemory()
}

// checkMemory holds to the default budget too: a small tar can have any number of members.
func (c *catalog) checkMemory() error {
	if c.used <= c.budget.Bytes() {
		return nil
	}
	return overBudget(c.budget, fmt.Sprintf("an archive of over %d entries", len(c.members)-1), c.used)
}

// overBudget returns the error for something that doesn't fit a budget, be that set or the default.
func overBudget(budget job.Budget, what string, bytes int64) error {
	return cmp.Or(budget.Need(what, bytes), job.Classed(format.ErrLimit, "%s needs %d MiB of memory or more, which is more than there is", what, bytes>>20))
}

// left returns what the catalog leaves of its budget.
func (c *catalog) left() job.Budget { return c.budget.Sub(c.used) }

// resolve finds a hard link's origin. It reports false if there is none, or if
// the name has that content already, as when tar is given one file twice.
func (c *catalog) resolve(link *member) bool {
	target, kind, ok := c.names.Find(link.Target)
	if !ok || kind == format.Dir {
		link.refusal = fmt.Errorf("it is a hard link to %s, which is no file that came before it", link.Target)
		return false
	}
	if old, _, ok := c.names.Find(link.Name); ok && old.origin == target.origin {
		return false
	}
	if !entry.HasContent(kind) {
		// Only files have hard links in a huffar archive, so this becomes a twin.
		name := link.Name
		link.Header = target.Header
		link.Name = name
		return true
	}
	link.origin, link.target = target.origin, target
	link.Size, link.Target = target.origin.Size, target.origin.Name
	return true
}

func (c *catalog) admit(m *member) (replaced *member) {
	m.refusal = c.names.Check(m.Name, m.Kind)
	if errors.Is(m.refusal, entry.ErrRepeated) {
		if m.Kind != format.Dir && c.filled[m.Name] {
			m.refusal = entry.ErrClash
			return nil
		}
		replaced, _, _ = c.names.Find(m.Name)
		replaced.counts, m.refusal = false, nil
	}
	if m.refusal != nil {
		return nil
	}
	m.counts = true
	c.names.Add(m.Name, m.Kind, m)
	if c.filled == nil {
		c.filled = map[string]bool{}
	}
	for dir, _ := disk.Split(m.Name); dir != "" && !c.filled[dir]; dir, _ = disk.Split(dir) {
		c.filled[dir], c.used = true, c.used+perDirectory
	}
	return replaced
}

// settle comes after the last member. It admits those that lay below a file
// which has since become a directory.
func (c *catalog) settle() {
	for _, m := range slices.Backward(c.members) {
		if errors.Is(m.refusal, entry.ErrClash) && c.names.Check(m.Name, m.Kind) == nil {
			c.admit(m)
		}
	}
	// The first hard link to a file that was replaced inherits its content.
	heirs := map[*member]*member{}
	for _, m := range c.members {
		if !m.counts || m.origin.counts {
			continue
		}
		if heir := heirs[m.origin]; heir != nil {
			m.Target = heir.Name
		} else {
			heirs[m.origin], m.Kind, m.Target = m, format.File, ""
		}
	}
}

// counting returns the members that count, in the order added.
func (c *catalog) counting() []*member {
	return slices.DeleteFunc(slices.Clone(c.members), func(m *member) bool { return !m.counts })
}

// listed is a member as entry.Select wants it.
type listed struct{ m *member }

func (l listed) Name() string      { return l.m.Name }
func (l listed) Kind() format.Kind { return l.m.Kind }

func (c *catalog) Len() int64 { return int64(len(c.members)) }

func (c *catalog) From(name string) iter.Seq2[listed, error] {
	if c.sorted == nil {
		c.sorted = c.counting()
		slices.SortFunc(c.sorted, func(a, b *member) int { return format.CompareNames(a.Name, b.Name) })
	}
	first, _ := slices.BinarySearchFunc(c.sorted, name, func(m *member, name string) int { return format.CompareNames(m.Name, name) })
	return func(yield func(listed, error) bool) {
		for _, m := range c.sorted[first:] {
			if !yield(listed{m}, nil) {
				return
			}
		}
	}
}

func sortAsStored(members []*member) {
	slices.SortFunc(members, func(a, b *member) int {
		// Members of a zip may start together, and then only the last has a place.
		return cmp.Or(cmp.Compare(a.offset, b.offset), cmp.Compare(a.zip.end, b.zip.end))
	})
}

func keysAsStored[V any](byMember map[*member]V) []*member {
	members := slices.Collect(maps.Keys(byMember))
	sortAsStored(members)
	return members
}
