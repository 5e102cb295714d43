package foreign

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/huffar/huffar/format"
)

var (
	// ErrRepeated is for a name that an earlier entry had. A [Plan] avoids it.
	ErrRepeated = errors.New("the name occurs again")
	// ErrClash is for an entry below a file or link, or the reverse.
	ErrClash = errors.New("a name is used both for a directory and for something else")
)

// Tidy gives e the names that huffar stores, or a Fault. It reports false for
// the top directory, which has no entry.
func Tidy(e *Entry) bool {
	if strings.HasPrefix(e.Name, "/") {
		e.lose("a leading / was removed from names")
	}
	name := tidyName(e.Name)
	if e.Kind == format.Hardlink {
		e.Target = tidyName(e.Target)
	}
	switch {
	case name == "" && e.Kind == format.Dir:
		return false
	case slices.Contains(strings.Split(name, "/"), ".."):
		e.Fault = errors.New(`its name is unsafe: it has a ".." part`)
	case name == "" || strings.Contains(name, "\x00"):
		e.Fault = errors.New("its name is empty or has a NUL")
	default:
		e.Name = name
		if e.Fault == nil {
			e.Fault = checkLimits(e)
		}
	}
	return true
}

func tidyName(name string) string {
	return strings.Join(slices.DeleteFunc(strings.Split(name, "/"), func(part string) bool { return part == "" || part == "." }), "/")
}

func checkLimits(e *Entry) error {
	err := format.CheckName(e.Name)
	if err == nil && e.Kind == format.Symlink {
		err = format.CheckTarget(e.Kind, e.Target)
	}
	if errors.Is(err, format.ErrDamaged) {
		return errors.New("it is a link whose target is empty or has a NUL")
	}
	if len(e.Xattrs) > 0 {
		if _, _, err := format.ParseFields(format.EncodeFields(e.Owner, e.Xattrs)); err != nil {
			e.Xattrs = nil
			e.lose("attributes that are malformed or too large were left out")
		}
	}
	return err
}

// A Tree is the entries that have been stored so far. The zero Tree is empty.
type Tree struct {
	nodes map[string]node
}

type node struct {
	kind    format.Kind
	implied bool   // a directory known only from the names below it
	special bool   // it was skipped
	target  string // of a link
}

// Admit checks that a tidy entry fits among the others, and notes it. It
// reports false if the entry says nothing new, as when tar is given one file
// twice and links it to itself. A hard link comes to name the first file with
// its content, or becomes a twin of the symbolic link or device it names.
func (t *Tree) Admit(e *Entry) (bool, error) {
	if t.nodes == nil {
		t.nodes = map[string]node{}
	}
	old, seen := t.nodes[e.Name]
	if e.Kind == format.Hardlink {
		target, ok := t.nodes[e.Target]
		switch {
		case !ok || target.kind == format.Dir:
			return false, fmt.Errorf("it is a hard link to %s, which is no file that came before it", e.Target)
		case e.Target == e.Name || old.kind == format.Hardlink && old.target == e.Target:
			return false, nil
		case target.special:
			e.Special = "a hard link to a device or FIFO"
		case target.kind != format.File:
			e.Kind, e.Target = target.kind, target.target
		}
	}
	switch {
	case seen && !old.implied:
		return false, ErrRepeated
	case seen && e.Kind != format.Dir:
		return false, ErrClash
	}
	var missing []string
	for dir := parent(e.Name); dir != ""; dir = parent(dir) {
		if n, ok := t.nodes[dir]; ok && n.kind != format.Dir {
			return false, fmt.Errorf("%w: %s", ErrClash, dir)
		} else if ok {
			break
		}
		missing = append(missing, dir)
	}
	for _, dir := range missing {
		t.nodes[dir] = node{kind: format.Dir, implied: true}
	}
	t.nodes[e.Name] = node{kind: e.Kind, special: e.Special != "", target: e.Target}
	return true, nil
}

func parent(name string) string { return name[:max(strings.LastIndexByte(name, '/'), 0)] }
