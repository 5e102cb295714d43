package build

import (
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// nameSet is what a Writer knows of the names so far.
//
// While they come in the order of the index, none can repeat, and only the last
// can be a non-directory above the next. So until one doesn't, or a hard link
// needs its target, nothing else is kept.
type nameSet struct {
	entry.Names[recordID] // empty unless complete
	complete              bool
	last                  string
	lastKind              format.Kind
}

// follows reports whether name comes in order, and so is sure to fit.
func (n *nameSet) follows(name string) bool {
	return n.last == "" || format.CompareNames(n.last, name) < 0 && (n.lastKind == format.Dir || !entry.Within(name, n.last))
}

func (w *Writer) checkName(h *entry.Header) error {
	if !w.names.complete && h.Kind != format.Hardlink && w.names.follows(h.Name) {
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
	for i, segment := range w.segments {
		for j, r := range segment.records {
			if r.Kind != format.Continuation {
				w.names.Add(r.Name, r.Kind, recordID{int32(i), int32(j)})
			}
		}
	}
}

// claimName notes the entry whose first record this is.
func (w *Writer) claimName(id recordID) {
	r := w.record(id)
	w.names.last, w.names.lastKind = r.Name, r.Kind
	if w.names.complete {
		w.names.Add(r.Name, r.Kind, id)
	}
}
