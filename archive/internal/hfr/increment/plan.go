package increment

import (
	"slices"
	"sort"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/format"
)

// plan returns the names that are gone, and the files that need an entry unless their content
// turns out unchanged. Hard links are not among those, since each is written after its file.
func plan(base snapshot.Listing, files []*File) (gone []string, changed []*File) {
	sorted := slices.Clone(files)
	slices.SortFunc(sorted, func(a, b *File) int { return format.CompareNames(a.Header.Name, b.Header.Name) })
	gone = pairUp(base, sorted)

	groupSizes := map[*format.Record]int{}
	for _, e := range base {
		if e.Group() != nil {
			groupSizes[e.Group()]++
		}
	}
	for _, f := range files {
		if f.Header.Kind == format.Hardlink {
			i, _ := sort.Find(len(sorted), func(i int) int { return format.CompareNames(f.Header.Target, sorted[i].Header.Name) })
			sorted[i].links = append(sorted[i].links, f)
		}
	}
	for _, f := range files {
		if f.Header.Kind == format.Hardlink {
			continue
		}
		f.forced = !f.keepsEntry() || max(1, groupSizes[f.old.Group()]) != 1+len(f.links)
		for _, link := range f.links {
			f.forced = f.forced || !link.keepsEntry() || link.old.Group() != f.old.Group()
		}
		if f.forced || f.Header.Kind == format.File && !f.Unchanged {
			changed = append(changed, f)
		}
	}
	return gone, changed
}

// pairUp sets old and hidden for files in the order of their names, and returns the names that are gone.
func pairUp(base snapshot.Listing, files []*File) (gone []string) {
	var removed string // the latest name at and below which the base's entries leave the snapshot
	isRemoved := func(name string) bool { return removed != "" && entry.Within(name, removed) }
	for len(base) > 0 || len(files) > 0 {
		if len(files) == 0 || len(base) > 0 && format.CompareNames(base[0].Name(), files[0].Header.Name) < 0 {
			if name := base[0].Name(); !isRemoved(name) {
				gone = append(gone, name)
				removed = name
			}
			base = base[1:]
			continue
		}
		f := files[0]
		files = files[1:]
		f.hidden = isRemoved(f.Header.Name)
		if len(base) > 0 && base[0].Name() == f.Header.Name {
			f.old = base[0]
			base = base[1:]
		}
		if !f.hidden && f.Header.Kind != format.Dir {
			removed = f.Header.Name
		}
	}
	return gone
}

// keepsEntry reports whether the base's entry can stand for the file, if their content and links are the same.
func (f *File) keepsEntry() bool {
	if f.old == nil || f.hidden {
		return false
	}
	r, err := f.Header.Record()
	return err == nil && entry.SameMetadata(&r, f.old.Chain[0])
}
