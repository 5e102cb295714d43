package entry

import "github.com/huffar/huffar/format"

// LinkGroups applies the one rule for hard links whose target is absent, be it
// removed, replaced, not selected or not written: the first remaining link takes
// over the content, and the later ones link to that.
//
// A group is a file with its hard links. K identifies it, usually by the file's
// name in the input. V describes the group's holder, the entry that has the
// content in the output. The zero value is empty.
type LinkGroups[K comparable, V any] struct{ holders map[K]V }

// Hold records that a group's content is in the output.
func (g *LinkGroups[K, V]) Hold(group K, holder V) {
	if g.holders == nil {
		g.holders = map[K]V{}
	}
	g.holders[group] = holder
}

// Holder returns what a link of the group should link to. If there is none, the
// link must take over the content, and the caller then calls Hold.
func (g *LinkGroups[K, V]) Holder(group K) (holder V, ok bool) {
	holder, ok = g.holders[group]
	return holder, ok
}

// Resolve is Holder and Hold in one step, for a caller that can't fail in between.
func (g *LinkGroups[K, V]) Resolve(group K, link V) (holder V, takesOver bool) {
	if holder, ok := g.Holder(group); ok {
		return holder, false
	}
	g.Hold(group, link)
	return link, true
}

// Relink points a hard link at the named holder. With "", the link takes over and becomes a file.
func (h *Header) Relink(holder string) {
	h.Target = holder
	if holder == "" {
		h.Kind = format.File
	}
}
