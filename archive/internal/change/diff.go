package change

import (
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/store"
	"github.com/huffar/huffar/format"
)

// diff is the comparison of an archive with the disk. It ends as the input's edits.
type diff struct {
	*Update
	*input
	noSolid, dedups bool // as the result is written

	found   []*found      // in the order of the walk
	seen    []bool        // by index in Entries: the walk has come to that name
	removed []store.Chain // the entries that go, and whose names the result lacks

	emptied      string // a path that had content and now has none; or ""
	stdinHadData bool   // standard input replaces an entry that has content
}

// found is a file that is not plainly unchanged.
type found struct {
	*addition             // its header, and what else it needs if its content is new
	old       store.Chain // the entry of its name, or nil
	index     int         // where that is or would be in Entries

	sameMeta  bool        // it is like old, but perhaps for its content and for being a hard link
	suspect   bool        // its time says nothing about its content
	isHome    bool        // it is the archive's directory, and only its time differs
	unchanged bool        // the verdict
	twin      store.Chain // an entry with the same content; or nil
	content   store.Chain // the entry whose pieces it gets; or nil
	target    *found      // of a hard link
}

func (d *diff) find(packer *pack.Packer, t *target) error {
	if err := d.scan(packer, t); err != nil {
		return err
	}
	if d.Delete {
		pack.FindGone(packer, d.unseen, d.remove)
	}
	roots := packer.Roots()
	d.warnOfPaths(roots)
	for _, f := range d.found {
		d.makeRoom(f)
	}
	if err := d.judgeFiles(); err != nil {
		return err
	}
	d.judgeLinks()

	// Replacing the archive changes its directory's time, which must not call for the next update.
	isChange := func(f *found) bool { return !f.unchanged && !f.isHome }
	if len(d.removed) == 0 && !slices.ContainsFunc(d.found, isChange) {
		d.found = nil
	}
	for _, f := range d.found {
		if !f.unchanged && f.old != nil {
			d.edit(f.old).dropped, f.replaces = true, true
		}
	}
	d.findEmptied(roots)
	if d.Options.DryRun {
		return nil
	}
	if err := d.findTwins(); err != nil {
		return err
	}
	d.arrange()
	return nil
}

func (d *diff) remove(c store.Chain) {
	if !d.isDropped(c) {
		d.edit(c).dropped, d.removed = true, append(d.removed, c)
	}
}

// unseen yields the entries that the walk did not come to.
func (d *diff) unseen(yield func(store.Chain) bool) {
	for i, c := range d.Entries {
		if !d.seen[i] && !yield(c) {
			return
		}
	}
}

// makeRoom removes what is below a file's name, and a file where it needs a directory.
func (d *diff) makeRoom(f *found) {
	below := f.index
	if f.old != nil {
		below++
	}
	first := below
	for ; f.header.Kind != format.Dir && below < len(d.Entries) && entry.Within(d.Entries[below].Name(), f.header.Name); below++ {
		d.remove(d.Entries[below])
		f.replaces = true
	}
	if below > first && !d.Delete {
		d.Job.Warn(job.ErrorIn(f.header.Name, fmt.Errorf("is a file now, so what the archive had below it is removed (%d in all)", below-first)))
	}
	// Nothing is below such a file, so it is the entry just before.
	if i := f.index - 1; i >= 0 && !d.seen[i] && d.Entries[i].Kind() != format.Dir && entry.Within(f.header.Name, d.Entries[i].Name()) {
		d.remove(d.Entries[i])
		f.replaces = true
	}
}

// judgeFiles decides on all but hard links, and finds which keep their content.
func (d *diff) judgeFiles() error {
	var pairs []*found
	for _, f := range d.found {
		if f.old == nil || f.stdin || f.header.Kind != format.File || !entry.HasContent(f.old.Kind()) || f.old.Size() != f.size {
			continue
		}
		f.unchanged = f.sameMeta && (f.old.Kind() == format.File || d.staysLink(f))
		if f.size > 0 && (f.unchanged && f.suspect || !f.unchanged && !d.Options.DryRun) {
			f.twin, pairs = f.old, append(pairs, f)
		}
	}
	err := d.confirmTwins(pairs)
	for _, f := range pairs {
		f.unchanged = f.unchanged && f.twin != nil
	}
	return err
}

// staysLink reports whether a file that is stored as a hard link can remain one,
// since its target is not among the paths.
func (d *diff) staysLink(f *found) bool {
	i, _ := d.Search(f.old[0].Extra.Target)
	return f.file.Linked && !d.seen[i] && !d.isDropped(d.Entries[i])
}

// judgeLinks decides on the hard links, each of which comes after its file.
func (d *diff) judgeLinks() {
	files := map[string]*found{}
	for _, f := range d.found {
		switch {
		case f.header.Kind == format.File && f.file != nil && f.file.Linked:
			files[f.header.Name] = f
		case f.header.Kind == format.Hardlink:
			f.target = files[f.header.Extra.Target]
			if f.target.unchanged && f.target.old.Kind() == format.Hardlink {
				f.header.Extra.Target = f.target.old[0].Extra.Target
			}
			f.unchanged = f.sameMeta && f.target.unchanged && f.old.Kind() == format.Hardlink && f.old[0].Extra.Target == f.header.Extra.Target
		}
	}
}

// arrange gives each changed entry its place in the stored order: that of its content
// if the archive has it, or else that of its name, among the files most like it.
func (d *diff) arrange() {
	changed := slices.DeleteFunc(slices.Clone(d.found), func(f *found) bool { return f.unchanged })
	d.isSearched = d.dedups && isWorthSearching(changed, ownSize(d.Records))
	for _, f := range changed { // these have the first claim to their records
		if f.keepsContent() {
			d.takeOver(f, f.old)
		}
	}
	for _, f := range changed {
		switch {
		case f.content != nil:
		case f.twin != nil && d.isDropped(f.twin):
			d.takeOver(f, f.twin)
		case f.twin != nil && !d.noSolid:
			d.share(f, f.twin)
		case f.header.Kind != format.Hardlink:
			d.insert(f)
		case f.target.unchanged:
			d.share(f, d.Find(f.header.Extra.Target))
		case f.target.content != nil:
			d.share(f, f.target.content)
		default:
			f.target.links = append(f.target.links, f.addition)
		}
	}
}

// A shorter file is about one chunk, and gains more from lying among its neighbours.
const minSearched = 256 << 10

// isWorthSearching reports whether there is enough new data to decode all the old for its equal stretches.
func isWorthSearching(changed []*found, oldSize int64) bool {
	const ratio = 256 // bytes decoded for each new one
	var size int64
	for _, f := range changed {
		if f.stdin {
			return true
		}
		if f.twin == nil && f.size >= minSearched {
			size += f.size
		}
	}
	return size > oldSize/ratio
}

// keepsContent reports whether the file has the content of the entry that it replaces, if only none.
func (f *found) keepsContent() bool {
	if f.twin != nil {
		return f.old != nil && f.twin[0] == f.old[0]
	}
	return f.old != nil && f.old.Size() == 0 && f.size == 0 && !f.stdin && f.header.Kind != format.Hardlink
}

// takeOver gives a file the records of an entry that would be dropped.
func (d *diff) takeOver(f *found, c store.Chain) {
	e := d.edit(c)
	e.dropped, e.header = false, &f.header
	f.content = c
}

// share adds a file with the content of an entry that stays.
func (d *diff) share(f *found, c store.Chain) {
	f.sharesContent, f.content = true, c
	d.edit(c).after = append(d.edit(c).after, f.addition)
}

func (d *diff) insert(f *found) {
	// A slice can only be of earlier data.
	if f.stdin || len(d.Entries) == 0 || d.isSearched && f.size >= minSearched {
		d.atEnd = append(d.atEnd, f.addition)
		return
	}
	before := d.Entries[max(0, f.index-1)]
	if f.old != nil {
		before = f.old
	}
	d.edit(before).after = append(d.edit(before).after, f.addition)
}

// report tells of the changes, in the order of their names.
func (d *diff) report(stats *Stats) {
	type change struct {
		name   string
		action Action
		isRead bool
	}
	changes := make([]change, 0, len(d.removed)+len(d.found))
	for _, c := range d.removed {
		changes = append(changes, change{c.Name(), Removed, false})
	}
	for _, f := range d.found {
		switch {
		case f.old == nil:
			changes = append(changes, change{f.header.Name, Added, f.isRead() && f.content == nil})
		case !f.unchanged:
			changes = append(changes, change{f.header.Name, Replaced, f.isRead() && f.content == nil})
		}
	}
	slices.SortFunc(changes, func(a, b change) int { return format.CompareNames(a.name, b.name) })
	for _, c := range changes {
		stats.note(d.Options, c.name, c.action)
		if !c.isRead { // or the Packer tells
			d.Job.Handled(c.name)
		}
	}
}
