package foreign

import (
	"errors"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// A member is an entry as a tar or a zip has it. Its Fault says why its content
// can't be had; unlike an entry.Entry's, the job may not have been told yet.
type member struct {
	entry.Entry
	offset  int64 // of its first header; in a tar, after decompression
	zip     zipPlace
	losses  []loss
	refusal error // why it can't be an entry, if so

	// Set by the catalog.
	origin  *member // brought its content: itself, unless it is a hard link
	target  *member // what a hard link's target was when the link came
	counts  bool    // it is admitted, and no later member has replaced it
	handled bool    // its losses and refusal have been noted, by this attempt or an earlier one

	// Set by a tar's delivery.
	given  bool    // to the sink
	holder *member // of an origin: the last member that was given its content
}

func (m *member) lose(detail Detail, text string) { m.losses = append(m.losses, loss{detail, text}) }

// tidy gives m the names that huffar stores, or a refusal. It reports false for
// the top directory, which has no entry.
func (m *member) tidy() bool {
	if strings.HasPrefix(m.Name, "/") {
		m.lose(Names, "a leading / was removed from names")
	}
	name := tidyName(m.Name)
	if m.Kind == format.Hardlink {
		m.Target = tidyName(m.Target)
	}
	switch {
	case name == "" && m.Kind == format.Dir:
		return false
	case strings.Contains(name, "..") && slices.Contains(strings.Split(name, "/"), ".."):
		m.refusal = errors.New(`its name is unsafe: it has a ".." part`)
	case name == "" || strings.Contains(name, "\x00"):
		m.refusal = errors.New("its name is empty or has a NUL")
	default:
		m.Name = name
		if m.refusal == nil {
			m.refusal = format.CheckName(name)
		}
	}
	if _, _, err := format.ParseFields(format.EncodeFields(m.Owner, m.Xattrs)); err != nil {
		m.Xattrs = nil
		m.lose(Attributes, "attributes that are malformed or too large were left out")
	}
	return true
}

// tidyName drops the empty and "." parts of a name.
func tidyName(name string) string {
	name = strings.TrimSuffix(strings.TrimPrefix(name, "./"), "/")
	if format.CheckName(name) == nil {
		return name
	}
	return strings.Join(slices.DeleteFunc(strings.Split(name, "/"), func(part string) bool { return part == "" || part == "." }), "/")
}

// checkTarget returns why a symbolic link can't have a target, if so.
func checkTarget(target string) error {
	err := format.CheckTarget(format.Symlink, target)
	if errors.Is(err, format.ErrDamaged) {
		return errors.New("it is a link whose target is empty or has a NUL")
	}
	return err
}

// footprint estimates the memory that the catalog needs for m.
func (m *member) footprint() int64 {
	const fixed = 512
	size := fixed + len(m.Name) + len(m.Target)
	if m.Owner != nil {
		size += len(m.Owner.User) + len(m.Owner.Group)
	}
	for _, x := range m.Xattrs {
		size += 32 + len(x.Name) + len(x.Value)
	}
	return int64(size)
}
