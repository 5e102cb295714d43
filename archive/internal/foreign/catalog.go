package foreign

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// An item is a member in the catalog.
type item struct {
	*member.Member
	position int   // in stored order
	origin   *item // has its content: itself, unless it is a hard link
	target   *item // what a hard link's target was when the link came
	live     bool  // it is an entry: admitted, and not replaced by a later one
	reported bool  // see Archive.report
	inSink   bool
}

// A catalog decides which members are entries. As when tar extracts, the last of each
// name wins, and a hard link keeps the content that its target had at the time.
// After finish, it implements entry.Index.
type catalog struct {
	items    []*item // in the order added, refused and replaced ones too
	names    entry.Names[*item]
	nonEmpty map[string]bool // directories that have something below them
	sorted   []*item         // the live ones, by name; nil until From needs it

	budget    job.Budget
	used      int64 // of budget, by estimate
	size      int64 // of all content
	countOnly bool  // add only counts, for a forecast
}

// The memory that the catalog takes for each, apart from strings.
const itemMemory, directoryMemory = 512, 160

// add returns m's item, and any that it replaces. It returns nil for the top directory, which has no entry.
func (c *catalog) add(m *member.Member) (it, replaced *item, err error) {
	if !cleanMember(m) {
		return nil, nil, nil
	}
	it = &item{Member: m, position: len(c.items)}
	it.origin = it
	c.used += memoryOf(m)
	c.size = min(c.size+m.Size, 1<<50)
	if c.countOnly {
		return it, nil, nil
	}
	c.items = append(c.items, it)
	if m.Refusal == nil && (m.Kind != format.Hardlink || c.resolve(it)) {
		replaced = c.admit(it)
	}
	// Even the default budget holds here, since a small input can have any number of members.
	if c.used > c.budget.Bytes() {
		err = c.budget.Refuse(fmt.Sprintf("an archive of over %d entries", len(c.items)-1), c.used)
	}
	return it, replaced, err
}

func memoryOf(m *member.Member) int64 {
	size := itemMemory + len(m.Name) + len(m.Target) + 16*len(m.Holes)
	if m.Owner != nil {
		size += len(m.Owner.User) + len(m.Owner.Group)
	}
	for _, x := range m.Xattrs {
		size += 32 + len(x.Name) + len(x.Value)
	}
	return int64(size)
}

// left returns what the catalog leaves of its budget.
func (c *catalog) left() job.Budget { return c.budget.Sub(c.used) }

// resolve finds a hard link's origin. It reports false if there is none, or if
// the name has that content already, as when tar is given one file twice.
func (c *catalog) resolve(link *item) bool {
	target, kind, ok := c.names.Find(link.Target)
	if !ok || kind == format.Dir {
		link.Refusal = fmt.Errorf("it is a hard link to %s, which is no file that came before it", link.Target)
		return false
	}
	if old, _, ok := c.names.Find(link.Name); ok && old.origin == target.origin {
		return false
	}
	if !entry.HasContent(kind) { // only files have hard links here, so it becomes a copy
		name := link.Name
		link.Header = target.Header
		link.Name = name
		link.Fault = target.Fault
		return true
	}
	link.origin = target.origin
	link.target = target
	link.Size = target.origin.Size
	link.CRC = target.origin.CRC
	link.NoCRC = target.origin.NoCRC
	link.Target = target.origin.Name
	return true
}

func (c *catalog) admit(it *item) (replaced *item) {
	it.Refusal = c.names.Check(it.Name, it.Kind)
	if errors.Is(it.Refusal, entry.ErrRepeated) {
		if it.Kind != format.Dir && c.nonEmpty[it.Name] {
			it.Refusal = entry.ErrClash
			return nil
		}
		replaced, _, _ = c.names.Find(it.Name)
		replaced.live = false
		it.Refusal = nil
	}
	if it.Refusal != nil {
		return nil
	}
	it.live = true
	c.names.Add(it.Name, it.Kind, it)
	if c.nonEmpty == nil {
		c.nonEmpty = map[string]bool{}
	}
	for dir := entry.Parent(it.Name); dir != "" && !c.nonEmpty[dir]; dir = entry.Parent(dir) {
		c.nonEmpty[dir] = true
		c.used += directoryMemory // one deep name can imply thousands
	}
	return replaced
}

// finish is called after the last member. It admits those below a file that has
// since become a directory, and relinks the hard links of replaced files.
func (c *catalog) finish() {
	for _, it := range slices.Backward(c.items) {
		if errors.Is(it.Refusal, entry.ErrClash) && c.names.Check(it.Name, it.Kind) == nil {
			c.admit(it)
		}
	}
	var groups entry.LinkGroups[*item, string]
	for _, it := range c.items {
		if it.live && !it.origin.live {
			holder, ok := groups.Holder(it.origin)
			it.Relink(holder)
			if !ok {
				groups.Hold(it.origin, it.Name)
			}
		}
	}
}

// liveItems returns the entries, in the order added.
func (c *catalog) liveItems() []*item {
	return slices.DeleteFunc(slices.Clone(c.items), func(it *item) bool { return !it.live })
}

// listed implements entry.Listed.
type listed struct{ it *item }

func (l listed) Name() string      { return l.it.Name }
func (l listed) Kind() format.Kind { return l.it.Kind }

func (c *catalog) Len() int64 { return int64(len(c.items)) }

func (c *catalog) From(name string) iter.Seq2[listed, error] {
	if c.sorted == nil {
		c.sorted = c.liveItems()
		slices.SortFunc(c.sorted, func(a, b *item) int { return format.CompareNames(a.Name, b.Name) })
	}
	first, _ := slices.BinarySearchFunc(c.sorted, name, func(it *item, name string) int { return format.CompareNames(it.Name, name) })
	return func(yield func(listed, error) bool) {
		for _, it := range c.sorted[first:] {
			if !yield(listed{it}, nil) {
				return
			}
		}
	}
}

func sortAsStored(items []*item) []*item {
	slices.SortFunc(items, func(a, b *item) int { return a.position - b.position })
	return items
}

func keysAsStored[V any](byItem map[*item]V) []*item {
	return sortAsStored(slices.Collect(maps.Keys(byItem)))
}

// cleanMember gives m the names that huffar stores, or a Refusal. It reports false for the top directory.
func cleanMember(m *member.Member) bool {
	if strings.HasPrefix(m.Name, "/") {
		m.Lose(member.Names, "a leading / was removed from names")
	}
	name := cleanName(m.Name)
	if m.Kind == format.Hardlink {
		m.Target = cleanName(m.Target)
	}
	switch {
	case name == "" && m.Kind == format.Dir:
		return false
	case strings.Contains(name, "..") && slices.Contains(strings.Split(name, "/"), ".."):
		m.Refusal = errors.New(`its name is unsafe: it has a ".." part`)
	case name == "" || strings.Contains(name, "\x00"):
		m.Refusal = errors.New("its name is empty or has a NUL")
	default:
		m.Name = name
		if m.Refusal == nil {
			m.Refusal = format.CheckName(name)
		}
	}
	if _, _, err := format.ParseFields(format.EncodeFields(m.Owner, m.Xattrs)); err != nil {
		m.Xattrs = nil
		m.Lose(member.Attributes, "attributes that are malformed or too large were left out")
	}
	return true
}

// cleanName drops the empty and "." parts of a name.
func cleanName(name string) string {
	name = strings.TrimSuffix(strings.TrimPrefix(name, "./"), "/")
	if format.CheckName(name) == nil {
		return name
	}
	return strings.Join(slices.DeleteFunc(strings.Split(name, "/"), func(part string) bool { return part == "" || part == "." }), "/")
}
