package write

import (
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// nameSet checks each new name against the earlier ones.
//
// While names come in the order of the index, none can repeat, and only the last
// can be a non-directory above the next. So the full set is built only when a name
// comes out of order, or a hard link needs its target.
type nameSet struct {
	entry.Names[Ref] // empty unless complete
	complete         bool
	last             string
	lastKind         format.Kind
}

// isNext reports whether name comes in order, and so is sure to fit.
func (n *nameSet) isNext(name string) bool {
	return n.last == "" || format.CompareNames(n.last, name) < 0 && (n.lastKind == format.Dir || !entry.Within(name, n.last))
}

func (w *Writer) checkName(h *entry.Header) error {
	if !w.names.complete && h.Kind != format.Hardlink && w.names.isNext(h.Name) {
		return nil
	}
	w.completeNames()
	return w.names.Check(h.Name, h.Kind)
}

func (w *Writer) completeNames() {
	if w.names.complete {
		return
	}
	w.names.complete = true
	for i, t := range w.tables {
		for j, r := range t.records {
			if r.Kind != format.Continuation {
				w.names.Add(r.Name, r.Kind, Ref{int32(i), int32(j)})
			}
		}
	}
}

// addName adds the name of the entry that starts at ref.
func (w *Writer) addName(ref Ref) {
	r := w.record(ref)
	w.names.last = r.Name
	w.names.lastKind = r.Kind
	if w.names.complete {
		w.names.Add(r.Name, r.Kind, ref)
	}
}
