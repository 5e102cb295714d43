package archive

import (
	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// nameSet is what a Writer knows of the names so far.
//
// While they come in the order of the index, none can repeat, and only the last
// can be a non-directory above the next. So until one doesn't, or a hard link
// needs its target, only directories are kept in the map.
type nameSet struct {
	ids      map[string]recordID
	complete bool
	last     string
	lastType Type
	dir      string // this and all above it are known to be directories
}

// impliedDir stands for a directory that has entries below it, but none itself.
var impliedDir = recordID{-1, -1}

func (w *Writer) completeNames() {
	w.names.complete = true
	for i, segment := range w.segments {
		for j := range segment.records {
			if r := &segment.records[j]; r.Kind != format.Continuation {
				w.names.ids[r.Name] = recordID{int32(i), int32(j)}
			}
		}
	}
}

func (w *Writer) has(name string) bool {
	id, ok := w.names.ids[name]
	return ok && id != impliedDir
}

func (w *Writer) checkName(h *Header) error {
	if n := &w.names; !n.complete && (h.Type == TypeHardlink || format.CompareNames(n.last, h.Name) >= 0 ||
		n.last != "" && n.lastType != TypeDir && within(h.Name, n.last)) {
		w.completeNames()
	}
	switch id, taken := w.names.ids[h.Name]; {
	case taken && id != impliedDir:
		return invalid("the archive already has an entry of this name")
	case taken && h.Type != TypeDir:
		return invalid("the archive has entries below this name, so it can only be a directory")
	}
	for dir, _ := disk.Split(h.Name); dir != "" && dir != w.names.dir; dir, _ = disk.Split(dir) {
		if id, known := w.names.ids[dir]; known {
			if id != impliedDir && w.record(id).Kind != format.Dir {
				return invalid("the archive holds %s as a %v, so nothing can be below it", dir, Type(w.record(id).Kind))
			}
			break
		}
	}
	return nil
}

func (w *Writer) claimName(h *Header, id recordID) {
	if w.names.last, w.names.lastType = h.Name, h.Type; w.names.complete || h.Type == TypeDir {
		w.names.ids[h.Name] = id
	}
	parent, _ := disk.Split(h.Name)
	for dir := parent; dir != "" && dir != w.names.dir; dir, _ = disk.Split(dir) {
		if _, known := w.names.ids[dir]; known {
			break
		}
		w.names.ids[dir] = impliedDir
	}
	w.names.dir = parent
}
