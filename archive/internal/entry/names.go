package entry

import (
	"strings"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// The ways in which a name doesn't fit among the others: rules C42 and C43.
var (
	ErrRepeated = job.Invalid("the archive already has an entry of this name")
	ErrClash    = job.Invalid("a name is used both for a directory and for something else")
)

// Within reports whether name is dir or lies below it. All lies within "".
func Within(name, dir string) bool {
	return dir == "" || strings.HasPrefix(name, dir) && (len(name) == len(dir) || name[len(dir)] == '/')
}

// Parent returns the directory that holds name, or "" at the top.
func Parent(name string) string { return name[:max(strings.LastIndexByte(name, '/'), 0)] }

// Names are the names of an archive that is being made, each with a value. A
// directory that has entries below it needs none itself: it is implied. The
// zero value is empty.
type Names[V any] struct {
	nodes map[string]node[V] // with every directory above each
	dir   string             // known to be a directory, as is all above it; saves look-ups for its other entries
}

type node[V any] struct {
	value   V
	kind    format.Kind
	implied bool
}

// Find returns the value and the kind of the entry of this name, if there is one.
func (n *Names[V]) Find(name string) (value V, kind format.Kind, ok bool) {
	found, ok := n.nodes[name]
	return found.value, found.kind, ok && !found.implied
}

// Check returns an error of class ErrRepeated or ErrClash if an entry can't be added.
func (n *Names[V]) Check(name string, kind format.Kind) error {
	switch old, taken := n.nodes[name]; {
	case taken && !old.implied:
		return ErrRepeated
	case taken && kind != format.Dir:
		return job.Classed(ErrClash, "the archive has entries below this name, so it can only be a directory")
	}
	for dir := Parent(name); dir != "" && dir != n.dir; dir = Parent(dir) {
		above, known := n.nodes[dir]
		if known && above.kind != format.Dir {
			return job.Classed(ErrClash, "the archive holds %s as a %s, so nothing can be below it", dir, KindName(above.kind))
		}
		if known {
			break
		}
	}
	return nil
}

// Add notes an entry that has passed Check.
func (n *Names[V]) Add(name string, kind format.Kind, value V) {
	if n.nodes == nil {
		n.nodes = map[string]node[V]{}
	}
	n.nodes[name] = node[V]{value: value, kind: kind}
	parent := Parent(name)
	for dir := parent; dir != "" && dir != n.dir; dir = Parent(dir) {
		if _, known := n.nodes[dir]; known {
			break
		}
		n.nodes[dir] = node[V]{kind: format.Dir, implied: true}
	}
	n.dir = parent
}
