package change

import (
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/format"
)

// diff compares an archive with the disk, and records the result as the input's edits.
type diff struct {
	*Update
	*input
	noSolid, dedups bool // how the result is written

	candidates []*candidate  // in the order of the walk
	seen       []bool        // by index in Entries: the walk has reached that name
	removed    []index.Chain // the dropped entries whose names the result lacks

	emptied      string // a path that had content and now has none; or ""
	stdinHadData bool   // standard input replaces an entry that has content
}

// candidate is a file that is new or may have changed.
type candidate struct {
	*addition             // its header, and what else it needs if its content is new
	old       index.Chain // the entry of its name, or nil
	index     int         // where that is or would be in Entries

	sameMeta     bool // it equals old, except perhaps in its content and in being a hard link
	suspect      bool // its time does not prove its content unchanged
	isArchiveDir bool // it holds the archive, and only its time differs

	unchanged bool
	duplicate index.Chain // an entry with the same content; or nil
	content   index.Chain // the entry whose pieces it gets; or nil
	target    *candidate  // of a hard link
}

// firstBelow returns the index in Entries at which any entries below the file's name start.
func (f *candidate) firstBelow() int {
	if f.old != nil {
		return f.index + 1
	}
	return f.index
}

func (d *diff) compare(packer *pack.Packer, t *target) error {
	if err := d.scan(packer, t); err != nil {
		return err
	}
	if d.Delete {
		pack.FindGone(packer, d.unseen, d.remove)
	}
	roots := packer.Roots()
	d.warnOfPaths(roots)
	for _, f := range d.candidates {
		d.removeClashes(f)
	}
	if err := d.compareFiles(); err != nil {
		return err
	}
	d.compareLinks()

	// Replacing the archive changes its directory's time, which alone must not cause another update.
	isChange := func(f *candidate) bool { return !f.unchanged && !f.isArchiveDir }
	if len(d.removed) == 0 && !slices.ContainsFunc(d.candidates, isChange) {
		d.candidates = nil
	}
	for _, f := range d.candidates {
		if !f.unchanged && f.old != nil {
			d.edit(f.old).dropped = true
			f.replaces = true
		}
	}
	d.findEmptied(roots)
	if d.Options.DryRun {
		return nil
	}
	if err := d.findDuplicates(); err != nil {
		return err
	}
	d.arrange()
	return nil
}

func (d *diff) remove(c index.Chain) {
	if !d.isDropped(c) {
		d.edit(c).dropped = true
		d.removed = append(d.removed, c)
	}
}

// unseen yields the entries that the walk did not reach.
func (d *diff) unseen(yield func(index.Chain) bool) {
	for i, c := range d.Entries {
		if !d.seen[i] && !yield(c) {
			return
		}
	}
}

// removeClashes removes the entries below a non-directory's name, and a non-directory above it.
func (d *diff) removeClashes(f *candidate) {
	first := f.firstBelow()
	below := first
	for ; f.header.Kind != format.Dir && below < len(d.Entries) && entry.Within(d.Entries[below].Name(), f.header.Name); below++ {
		d.remove(d.Entries[below])
		f.replaces = true
	}
	if below > first && !d.Delete {
		d.Job.Warn(job.ErrorIn(f.header.Name, fmt.Errorf("is a file now, so what the archive had below it is removed (%d in all)", below-first)))
	}
	// Nothing is stored below a non-directory, so it is the entry just before.
	if i := f.index - 1; i >= 0 && !d.seen[i] && d.Entries[i].Kind() != format.Dir && entry.Within(f.header.Name, d.Entries[i].Name()) {
		d.remove(d.Entries[i])
		f.replaces = true
	}
}

// compareFiles sets unchanged for the regular files, and duplicate for those whose content is unchanged.
func (d *diff) compareFiles() error {
	var pairs []*candidate
	for _, f := range d.candidates {
		if f.old == nil || f.stdin || f.header.Kind != format.File || !entry.HasContent(f.old.Kind()) || f.old.Size() != f.size {
			continue
		}
		f.unchanged = f.sameMeta && (f.old.Kind() == format.File || d.staysLink(f))
		if f.size > 0 && (f.unchanged && f.suspect || !f.unchanged && !d.Options.DryRun) {
			f.duplicate = f.old
			pairs = append(pairs, f)
		}
	}
	err := d.confirmDuplicates(pairs)
	for _, f := range pairs {
		f.unchanged = f.unchanged && f.duplicate != nil
	}
	return err
}

// staysLink reports whether a file that is stored as a hard link can remain one,
// since its target is not among the paths.
func (d *diff) staysLink(f *candidate) bool {
	i, _ := d.Search(f.old[0].Extra.Target)
	return f.file.Linked && !d.seen[i] && !d.isDropped(d.Entries[i])
}

// compareLinks sets unchanged for the hard links, each of which comes after its file.
func (d *diff) compareLinks() {
	files := map[string]*candidate{}
	for _, f := range d.candidates {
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
// if the archive has it, or else that of its name, where similar files are.
func (d *diff) arrange() {
	changed := slices.DeleteFunc(slices.Clone(d.candidates), func(f *candidate) bool { return f.unchanged })
	d.indexesChunks = d.dedups && isWorthIndexing(changed, ownSize(d.Records))
	for _, f := range changed { // these get their old records before any other file can
		if f.keepsContent() {
			d.takeOver(f, f.old)
		}
	}
	for _, f := range changed {
		switch {
		case f.content != nil:
		case f.duplicate != nil && d.isDropped(f.duplicate):
			d.takeOver(f, f.duplicate)
		case f.duplicate != nil && !d.noSolid:
			d.share(f, f.duplicate)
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
const minIndexed = 256 << 10

// isWorthIndexing reports whether there is enough new data to decode all the old in search of duplicate chunks.
func isWorthIndexing(changed []*candidate, oldSize int64) bool {
	const ratio = 256 // bytes decoded for each new one
	var size int64
	for _, f := range changed {
		if f.stdin {
			return true
		}
		if f.duplicate == nil && f.size >= minIndexed {
			size += f.size
		}
	}
	return size > oldSize/ratio
}

// keepsContent reports whether the file has the content of the entry that it replaces, which may be empty.
func (f *candidate) keepsContent() bool {
	if f.duplicate != nil {
		return f.old != nil && f.duplicate[0] == f.old[0]
	}
	return f.old != nil && f.old.Size() == 0 && f.size == 0 && !f.stdin && f.header.Kind != format.Hardlink
}

// takeOver gives a file the records of an entry that would be dropped.
func (d *diff) takeOver(f *candidate, c index.Chain) {
	e := d.edit(c)
	e.dropped = false
	e.header = &f.header
	f.content = c
}

// share adds a file with the content of an entry that stays.
func (d *diff) share(f *candidate, c index.Chain) {
	f.sharesContent = true
	f.content = c
	d.edit(c).after = append(d.edit(c).after, f.addition)
}

func (d *diff) insert(f *candidate) {
	// A slice can only be of earlier data.
	if f.stdin || len(d.Entries) == 0 || d.indexesChunks && f.size >= minIndexed {
		d.atEnd = append(d.atEnd, f.addition)
		return
	}
	before := d.Entries[max(0, f.index-1)]
	if f.old != nil {
		before = f.old
	}
	d.edit(before).after = append(d.edit(before).after, f.addition)
}

// report counts and names the changes, in the order of their names.
func (d *diff) report(stats *Stats) {
	type change struct {
		name   string
		action Action
		isRead bool
	}
	changes := make([]change, 0, len(d.removed)+len(d.candidates))
	for _, c := range d.removed {
		changes = append(changes, change{c.Name(), Removed, false})
	}
	for _, f := range d.candidates {
		switch {
		case f.old == nil:
			changes = append(changes, change{f.header.Name, Added, f.isRead() && f.content == nil})
		case !f.unchanged:
			changes = append(changes, change{f.header.Name, Replaced, f.isRead() && f.content == nil})
		}
	}
	slices.SortFunc(changes, func(a, b change) int { return format.CompareNames(a.name, b.name) })
	for _, c := range changes {
		stats.count(d.Options, c.name, c.action)
		if !c.isRead { // the Packer names those that it reads
			d.Job.Handled(c.name)
		}
	}
}
