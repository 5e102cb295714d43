package foreign

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

type eachFunc = func(*entry.Entry, io.Reader) error

// selectByName returns the selected items of the loaded catalog, in the order of their names.
func (a *Archive) selectByName(s entry.Selector) (selected []*item, err error) {
	a.reportRefusals(s)
	err = entry.Select(a.job, s, &a.catalog, func(l listed) error {
		selected = append(selected, l.it)
		return nil
	})
	return selected, err
}

// selectAsStored is selectByName in stored order.
func (a *Archive) selectAsStored(s entry.Selector) ([]*item, error) {
	if s.IsAll() { // needs no sorting by name
		a.reportRefusals(s)
		return sortAsStored(a.catalog.liveItems()), nil
	}
	selected, err := a.selectByName(s)
	return sortAsStored(selected), err
}

func (a *Archive) reportRefusals(s entry.Selector) {
	for _, it := range a.catalog.items {
		if it.Refusal != nil && s.Selects(it.Name, it.Kind) {
			a.report(it)
		}
	}
}

// readTargets completes the symbolic links among items. A visit does that.
func (a *Archive) readTargets(items []*item) error {
	links := slices.DeleteFunc(slices.Clone(items), func(it *item) bool { return !it.NeedsTarget() })
	if len(links) == 0 {
		return nil
	}
	return a.driver.visit(sortAsStored(links), func(*item, pieces) error { return nil })
}

// List implements entry.Archive. An entry is listed even if its content is
// encrypted or of an unknown method.
func (a *Archive) List(s entry.Selector, fn func(*entry.Entry) error) error {
	if err := a.driver.load(nil); err != nil {
		return err
	}
	selected, err := a.selectByName(s)
	if err == nil {
		err = a.readTargets(selected)
	}
	for i := 0; i < len(selected) && err == nil; i++ {
		it := selected[i]
		a.report(it)
		if job.IsDamage(it.origin.Fault) {
			a.reportFault(it)
			continue
		}
		e := it.Entry
		e.Fault = nil
		err = cmp.Or(fn(&e), a.job.Err())
	}
	return err
}

// Each implements entry.Archive. From a sequential format in a stream, it gives each
// member of a repeated name, since it can't know of the later ones in time.
func (a *Archive) Each(s entry.Selector, fn eachFunc) error { return a.driver.each(s, fn, false) }

// eachLoaded is Each by way of the whole catalog.
func (a *Archive) eachLoaded(s entry.Selector, fn eachFunc) error {
	a.driver.expectVisit()
	if err := a.driver.load(nil); err != nil {
		return err
	}
	selected, err := a.selectAsStored(s)
	if err != nil {
		return err
	}
	return a.giveAll(selected, a.opts.LinkContent, fn)
}

// ErrNameRepeats ends EachInOnePass at a member that replaces an earlier one.
var ErrNameRepeats = errors.New("a name occurs again")

// EachInOnePass is Each of all entries, for a caller that can start over. It reads
// a sequential format once instead of twice, but may end with ErrNameRepeats.
func (a *Archive) EachInOnePass(fn eachFunc) error { return a.driver.each(selection.All(), fn, true) }

// giveAll passes items to fn. The first of a group of hard links comes in the place
// of its origin, with the content. The others get that too only with linkContent.
func (a *Archive) giveAll(items []*item, linkContent bool, fn eachFunc) error {
	givenAt := make(map[*item]*item, len(items))
	hasMoreLinks := map[*item]bool{}
	bufferSize := 0
	for _, it := range items {
		if givenAt[it.origin] == nil {
			givenAt[it.origin] = it
		} else {
			givenAt[it] = it
			hasMoreLinks[it.origin] = true
		}
		bufferSize = max(bufferSize, it.bufferSize())
	}
	buf := make([]byte, bufferSize)
	stash := a.newStash()
	defer stash.close()
	return a.driver.visit(keysAsStored(givenAt), func(place *item, content pieces) error {
		it := givenAt[place]
		if linkContent && hasMoreLinks[place] {
			if err := cmp.Or(stash.save(place, content, buf), a.job.Err()); err != nil {
				return err
			}
		}
		if saved := stash.replay(it.origin); saved != nil || place != it.origin {
			content = saved
		}
		return a.give(it, content, buf, fn)
	})
}

var errContentPassed = errors.New("its content came earlier in the pipe, under another name; read the archive from a file")

// give passes an item to fn, unless its content is known to be lost. A hard link with nil content is bare.
func (a *Archive) give(it *item, content pieces, buf []byte, fn eachFunc) error {
	if it.Kind.IsSpecial() && a.opts.SkipSpecial {
		if !it.reported {
			a.job.Warn(job.ErrorIn(it.Name, remedy.Errorf("skipped: it is a %s, which only %s keeps", entry.DescribeType(entry.TypeBits(it.Kind)), remedy.Devices)))
		}
		it.reported = true
		return nil
	}
	a.report(it)
	if it.origin.Fault != nil {
		a.reportFault(it)
		return nil
	}
	e := it.Entry
	e.Holes = it.origin.Holes
	e.Bare = content == nil && it.Kind == format.Hardlink
	if e.Bare && e.Size > 0 {
		content = func([]byte) (entry.Piece, error) { return entry.Piece{}, errContentPassed }
	} else if e.Bare || !entry.HasContent(it.Kind) {
		content = noPieces
	}
	return fn(&e, a.reader(it, content, buf))
}

// Verify implements entry.Archive.
func (a *Archive) Verify(fn eachFunc) (job.Stats, error) {
	if fn != nil {
		a.driver.expectVisit()
	}
	if err := a.driver.check(); err != nil {
		return job.Stats{}, err
	}
	all, _ := a.selectAsStored(selection.All()) // fails only for names
	stats := job.Stats{Packed: a.Length()}
	var whole []*item
	for _, it := range all {
		a.report(it)
		if it.origin.Fault == nil {
			stats.Entries++
			stats.Size += it.Size
			a.job.Handled(it.Name)
			it.Owner = nil // these formats store owners whether or not they matter
			whole = append(whole, it)
			continue
		}
		a.reportFault(it)
		if fn != nil {
			if err := fn(&entry.Entry{Header: it.Header, Fault: it.origin.Fault}, nil); err != nil {
				return stats, err
			}
		}
	}
	if fn == nil {
		return stats, a.job.Err()
	}
	return stats, a.giveAll(whole, true, fn)
}

// HasHardLinks reports whether the format can store hard links. The indexed ones store copies.
func (a *Archive) HasHardLinks() bool {
	return a.driver.isSequential() || slices.ContainsFunc(a.catalog.items, func(it *item) bool { return it.origin != it })
}
