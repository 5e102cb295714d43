package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

func broken(rule int, what string, args ...any) error {
	return fmt.Errorf("%w: %s (rule I%d)", format.ErrDamaged, fmt.Sprintf(what, args...), rule)
}

// merge reads the layers' indexes, and sets entries.
func (s *Snapshot) merge() error {
	errs := make([]error, len(s.layers))
	job.NewWorkers(s.job.Threads()).All(len(s.layers), func(_, i int) { errs[i] = s.layers[i].load(s.job) })
	if err := cmp.Or(errs...); err != nil {
		return err
	}

	var spare Listing
	trusted := true // the entries are known to be those that the next increment was written against
	for i, l := range slices.Backward(s.layers) {
		if l.listing != nil && l.isWhole {
			s.entries = l.listing
			l.chains = nil
			l.listing = nil
			continue
		}
		changes, err := s.entries.resolve(l, l.chains)
		if err != nil && trusted {
			s.job.Damage(l.annotate(err))
		}
		l.chains = nil
		spare, s.entries = s.entries, s.entries.apply(changes, spare[:0])
		if l.isWhole {
			continue
		}
		// A damaged archive may lack records. It lacks none if the result has the expected ID.
		want, isKnown := l.id, l.hasID
		if i > 0 {
			want = s.layers[i-1].base.ID
			isKnown = true
		}
		if !isKnown || s.entries.ID() != want {
			trusted = false
			s.distrustOlder(l, changes)
		}
	}
	// Each ID down the chain has matched, so only a job that verifies computes the newest again.
	if newest := s.layers[0]; s.job.Verifies() && newest.hasID && trusted && s.entries.ID() != newest.id {
		return broken(12, "the chain does not give the entries that this increment was written for")
	}
	if err := s.entries.checkNames(); err != nil && trusted {
		return err
	}
	s.entries.relink()
	return nil
}

// distrustOlder marks as lost the entries that the missing records of an increment may have changed.
func (s *Snapshot) distrustOlder(l *layer, changes []change) {
	what := "some of its entries are lost, and can't be named"
	if l.depth > 0 {
		what += "; only its name shows that it is the right base"
	}
	s.job.Damage(l.annotate(job.Classed(format.ErrDamaged, "%s", what)))
	loss := job.Classed(format.ErrDamaged, "the lost part of %s may have changed it", cmp.Or(l.name, "the increment"))
	for _, e := range s.entries {
		for len(changes) > 0 && format.CompareNames(changes[0].Name(), e.Name()) < 0 {
			changes = changes[1:]
		}
		if e.loss == nil && (len(changes) == 0 || changes[0].Entry != e) {
			e.loss = outdated{loss}
		}
	}
}

// outdated is the loss of an entry that can still serve as the source of a patch, whose CRCs will tell.
type outdated struct{ error }

func (o outdated) Unwrap() error { return o.error }

// change is an entry of one archive.
type change struct {
	*Entry
	gone bool
}

// resolve turns the entries of an archive into those of a snapshot, against l as its base.
// An entry that breaks a rule is marked as lost, and the first such fault is returned too.
func (l Listing) resolve(from *layer, chains []index.Chain) (changes []change, fault error) {
	changes = make([]change, len(chains))
	entries := make([]Entry, len(chains))
	for i, c := range chains {
		e := &entries[i]
		*e = Entry{Chain: c, content: content{layer: from, stored: c}}
		changes[i].Entry = e
		if from != nil {
			e.loss = from.archive.Broken(c.Name())
		}
		fields := c[0].Extras().Fields
		if fields == "" || from != nil && from.base == nil {
			continue
		}
		delta, rest, _ := format.CutDelta(c.Kind(), fields) // checked when the table was parsed
		changes[i].gone = delta.Gone
		if delta.FromBase && e.loss == nil {
			err := e.derive(delta, l.Find(cmp.Or(delta.Source, c.Name())))
			e.loss = cmp.Or(err, e.loss)
			fault = cmp.Or(fault, job.ErrorIn(c.Name(), err))
		}
		if delta.FromBase {
			e.edit(func(r *format.Record) { r.Extra.Fields = rest })
		}
	}
	for i, link := range chains {
		if link.Kind() == format.Hardlink {
			fault = cmp.Or(fault, entries[i].joinGroup(entries, chains))
		}
	}
	return changes, fault
}

// edit changes a copy of the entry's first record, whose Extra is not nil.
func (e *Entry) edit(change func(*format.Record)) {
	first := *e.Chain[0]
	first.Extra = new(first.Extras())
	change(&first)
	e.Chain = append(index.Chain{&first}, e.Chain[1:]...)
}

// setPieces keeps the entry's header, and gives it the pieces that other records describe.
func (e *Entry) setPieces(pieces index.Chain) {
	var packed int64
	for _, r := range e.Chain {
		packed += int64(r.Packed)
	}
	records := make([]format.Record, len(pieces))
	for i, p := range pieces {
		r := &records[i]
		*r = format.Record{Name: e.Name(), Kind: format.Continuation, Home: e.Chain[0].Home}
		if i == 0 {
			*r = *e.Chain[0]
		}
		r.Data = p.Data
		if index.IsStored(p) { // as copies of one place, so that a file and its links agree by rule C45
			r.Data = format.Copy
			r.Source = p.Stored()
			r.Slice = p.Slice
			r.Skip = p.Skip
		}
		r.Start = p.Start
		r.Size = p.Size
		r.CRC = p.CRC
		r.Method = p.Method
		r.More = i < len(pieces)-1
		r.Packed = uint32(min(packed, math.MaxUint32)) // so that they add up to what is stored for the entry
		packed -= int64(r.Packed)
	}
	e.Chain = index.Pointers(records)
}

// derive sets the content of an entry from the base. source is nil if the base lacks it.
func (e *Entry) derive(delta format.Delta, source *Entry) error {
	if source == nil || !entry.HasContent(source.Kind()) {
		return broken(7, "the base lacks the file that its content comes from")
	}
	p := &patchInfo{offsets: []int64{0}, source: source.content, sourceSize: source.Size(), root: source.content}
	var start int64
	for i, piece := range delta.Pieces {
		r := &format.Record{Data: format.Own, Start: start, Size: piece.Size, CRC: piece.CRC, Method: e.Chain[0].Method}
		if piece.Length == 0 {
			r.Data = format.Hole
		}
		p.pieces = append(p.pieces, r)
		p.offsets = append(p.offsets, p.offsets[i]+piece.Length)
		start += piece.Size
	}
	if p.offsets[len(delta.Pieces)] != e.Size() {
		return broken(6, "a patch does not have the length that its list of pieces states")
	}
	if _, isOutdated := errors.AsType[outdated](source.loss); !isOutdated || len(delta.Pieces) == 0 {
		e.loss = source.loss
	}
	if len(delta.Pieces) == 0 {
		e.content = source.content
		e.setPieces(source.Chain)
		return nil
	}
	p.cost = e.Size() + source.PatchCost()
	if below := source.content.patch; below != nil {
		p.root = below.root
	}
	e.content.patch = p
	e.setPieces(p.pieces)
	return nil
}

// joinGroup gives a hard link the content of its target, among the entries of its archive.
func (e *Entry) joinGroup(entries []Entry, chains []index.Chain) error {
	name := e.Chain[0].Extra.Target
	i, found := sort.Find(len(chains), func(i int) int { return format.CompareNames(name, chains[i].Name()) })
	var target index.Chain
	if found {
		target = chains[i]
	}
	if err := format.CheckHardlink(e.Chain, target); err != nil {
		e.loss = cmp.Or(e.loss, err)
		return err
	}
	file := &entries[i]
	file.group = target[0]
	e.group = file.group
	e.loss = cmp.Or(e.loss, file.loss)
	if file.Chain[0] != target[0] { // it is from the base
		e.content = file.content
		e.setPieces(file.Chain)
	}
	return nil
}

// apply appends to dst the entries of l with the changes made.
func (l Listing) apply(changes []change, dst Listing) Listing {
	if size := len(l) + len(changes); cap(dst) < size {
		dst = make(Listing, 0, size+size/8) // the next increment reuses it
	}
	for _, c := range changes {
		name := c.Name()
		// The next change is mostly near, so the search starts with a short range.
		end := 1
		for end < len(l) && format.CompareNames(l[end-1].Name(), name) < 0 {
			end *= 4
		}
		i, found := l[:min(end, len(l))].Search(name)
		dst = append(dst, l[:i]...)
		if found {
			i++
		}
		for (c.gone || c.Kind() != format.Dir) && i < len(l) && entry.Within(l[i].Name(), name) {
			i++
		}
		l = l[i:]
		if !c.gone {
			dst = append(dst, c.Entry)
		}
	}
	return append(dst, l...)
}

func (l Listing) checkNames() error {
	for i := 1; i < len(l); i++ {
		if format.CheckNeighbours(l[i-1].Chain[0], l[i].Chain[0]) != nil {
			return broken(8, "%q lies below %q, which is no directory", l[i].Name(), l[i-1].Name())
		}
	}
	return nil
}

// relink gives each link group whose file has left the snapshot another.
func (l Listing) relink() {
	var groups entry.LinkGroups[*format.Record, string]
	for _, e := range l {
		if e.group != nil && e.Kind() == format.File {
			groups.Hold(e.group, e.Name())
		}
	}
	for _, e := range l {
		if e.group == nil || e.Kind() != format.Hardlink {
			continue
		}
		switch holder, takesOver := groups.Resolve(e.group, e.Name()); {
		case takesOver:
			e.edit(func(r *format.Record) {
				r.Kind = format.File
				r.Extra.Target = ""
				r.Home = e.group.Home // before those of the other links
			})
		case holder != e.Chain[0].Extra.Target:
			e.edit(func(r *format.Record) { r.Extra.Target = holder })
		}
	}
}
