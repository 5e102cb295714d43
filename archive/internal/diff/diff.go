// Package diff compares two trees, each of which is an archive or a directory.
//
// It lists both sides and pairs their entries by name. Content is read only for
// files of equal size whose listings can't decide, and is compared by digests, so
// that each side is read in its own fastest order.
package diff

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Difference is one name that differs. Old or New is nil if that side lacks it.
type Difference struct {
	Old, New     *entry.Entry
	MetadataOnly bool
}

// Options say what is compared.
type Options struct {
	Names, Exclude []string
	Checksum       bool // don't take equal sizes and CRCs for equal content
}

// pair is a name with its item on each side, of which one may be nil.
type pair struct{ old, new *item }

// Run calls fn for each difference, in the order of names.
func Run(j *job.Job, oldInput, newInput Input, opts Options, fn func(Difference) error) error {
	old, new := &side{Input: oldInput, job: j}, &side{Input: newInput, job: j}
	for _, s := range []*side{old, new} {
		if err := s.list(opts, old.Self, new.Self); err != nil {
			return err
		}
	}
	reportUnmatched(j, old, new)
	pairs := pairUp(old, new)

	var oldUndecided, newUndecided []*item
	for _, p := range pairs {
		if p.needsContent(opts.Checksum) {
			oldUndecided = append(oldUndecided, p.old)
			newUndecided = append(newUndecided, p.new)
		}
	}
	if err := old.digest(oldUndecided, opts.Checksum); err != nil {
		return err
	}
	if err := new.digest(newUndecided, opts.Checksum); err != nil {
		return err
	}

	var relinked map[string]bool
	if !old.lacksHardLinks && !new.lacksHardLinks {
		relinked = findRelinked(pairs)
	}
	for _, p := range pairs {
		if err := j.Err(); err != nil {
			return err
		}
		var d Difference
		switch {
		case p.old == nil:
			d.New = &p.new.Entry
		case p.new == nil:
			d.Old = &p.old.Entry
		case p.old.unread || p.new.unread:
			continue
		case !p.sameContent() || relinked[p.old.Name]:
			d = Difference{Old: &p.old.Entry, New: &p.new.Entry}
		case !p.sameMetadata():
			d = Difference{Old: &p.old.Entry, New: &p.new.Entry, MetadataOnly: true}
		default:
			j.Handled(p.old.Name)
			continue
		}
		if err := fn(d); err != nil {
			return err
		}
	}
	return nil
}

// reportUnmatched reports the names and patterns that match on neither side.
func reportUnmatched(j *job.Job, old, new *side) {
	inBoth := func(a, b []error, key func(error) string) []error {
		keys := map[string]bool{}
		for _, err := range b {
			keys[key(err)] = true
		}
		return slices.DeleteFunc(a, func(err error) bool { return !keys[key(err)] })
	}
	for _, err := range inBoth(old.unmatched, new.unmatched, entryOf) {
		j.Fail(err)
	}
	j.WarnAll(inBoth(old.unusedPatterns, new.unusedPatterns, error.Error))
}

// pairUp merges the two sorted lists. It drops a name that one side lacks unless
// that absence is certain: what can't be read is not gone.
func pairUp(old, new *side) (pairs []pair) {
	for a, b := old.items, new.items; len(a) > 0 || len(b) > 0; {
		switch {
		case len(b) == 0 || len(a) > 0 && format.CompareNames(a[0].Name, b[0].Name) < 0:
			if !a[0].optional && new.surelyLacks(a[0].Name) {
				pairs = append(pairs, pair{old: a[0]})
			}
			a = a[1:]
		case len(a) == 0 || a[0].Name != b[0].Name:
			if !b[0].optional && old.surelyLacks(b[0].Name) {
				pairs = append(pairs, pair{new: b[0]})
			}
			b = b[1:]
		default:
			pairs = append(pairs, pair{a[0], b[0]})
			a = a[1:]
			b = b[1:]
		}
	}
	return pairs
}

// areFiles reports whether both sides have content under the name.
func (p pair) areFiles() bool {
	return p.old != nil && p.new != nil && entry.HasContent(p.old.Kind) && entry.HasContent(p.new.Kind)
}

func (p pair) needsContent(checksum bool) bool {
	if !p.areFiles() || p.old.Size != p.new.Size || p.old.Size == 0 {
		return false
	}
	return p.old.NoCRC || p.new.NoCRC || checksum && p.old.CRC == p.new.CRC
}

// sameContent compares types, contents and targets, once digests are made.
func (p pair) sameContent() bool {
	a, b := p.old, p.new
	if p.areFiles() {
		return a.Size == b.Size && a.CRC == b.CRC && a.sha256 == b.sha256
	}
	return a.Kind == b.Kind && a.Target == b.Target && a.Major == b.Major && a.Minor == b.Minor
}

// sameMetadata compares what both sides store, as exactly as both store it.
func (p pair) sameMetadata() bool {
	a, b := p.old, p.new
	sameTime := a.ModTime.Sub(b.ModTime).Abs() < max(a.TimeStep, b.TimeStep, 1)
	sameMode := a.Mode == b.Mode || a.Kind == format.Symlink
	sameOwner := a.Owner == nil || b.Owner == nil || isSameOwner(*a.Owner, *b.Owner)
	sameXattrs := a.file != nil || b.file != nil || slices.Equal(a.Xattrs, b.Xattrs)
	return sameTime && sameMode && sameOwner && sameXattrs
}

// isSameOwner allows for formats that store numbers without names.
func isSameOwner(a, b format.Owner) bool {
	sameName := func(a, b string) bool { return a == b || a == "" || b == "" }
	return a.UID == b.UID && a.GID == b.GID && sameName(a.User, b.User) && sameName(a.Group, b.Group)
}

// findRelinked returns the files that have joined or left a group of hard links.
// Which name of a group holds the content does not matter, and neither do names
// that one side lacks: on each side, a group is known by its first common name.
func findRelinked(pairs []pair) map[string]bool {
	oldGroups, newGroups := map[string]string{}, map[string]string{}
	for _, p := range pairs {
		if p.areFiles() && p.old.Kind == format.Hardlink {
			oldGroups[p.old.Target] = ""
		}
		if p.areFiles() && p.new.Kind == format.Hardlink {
			newGroups[p.new.Target] = ""
		}
	}
	relinked := map[string]bool{}
	for _, p := range pairs {
		if p.areFiles() && firstName(oldGroups, p.old) != firstName(newGroups, p.new) {
			relinked[p.old.Name] = true
		}
	}
	return relinked
}

// firstName returns the first name that it was called with for the group of it.
// groups has a key for each group, which is the name that holds the content.
func firstName(groups map[string]string, it *item) string {
	holder := it.Name
	if it.Kind == format.Hardlink {
		holder = it.Target
	}
	first, isLinked := groups[holder]
	if first != "" {
		return first
	}
	if isLinked {
		groups[holder] = it.Name
	}
	return it.Name
}
