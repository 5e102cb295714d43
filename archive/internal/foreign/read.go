package foreign

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/format"
)

// ErrNotFinal ends an optimistic reading at a member that shows those before it
// not to be the archive's entries after all.
var ErrNotFinal = errors.New("a name occurs again")

type eachFunc = func(*entry.Entry, io.Reader) error

// selectByName calls fn for each selected member of the loaded catalog.
func (a *Archive) selectByName(s entry.Selector, fn func(*member) error) error {
	for _, m := range a.catalog.members {
		if m.refusal != nil && s.Selects(m.Name, m.Kind) {
			a.note(m)
		}
	}
	return entry.Select(a.job, s, &a.catalog, func(l listed) error { return fn(l.m) })
}

// selectAsStored returns the selected members of the loaded catalog.
func (a *Archive) selectAsStored(s entry.Selector) (selected []*member, err error) {
	if s.IsAll() { // spares the sorting by name
		for _, m := range a.catalog.members {
			if m.refusal != nil {
				a.note(m)
			}
		}
		selected = a.catalog.counting()
	} else {
		err = a.selectByName(s, func(m *member) error {
			selected = append(selected, m)
			return nil
		})
	}
	sortAsStored(selected)
	return selected, err
}

// note tells the job, once, why a selected member is no entry or what it lost.
func (a *Archive) note(m *member) {
	switch {
	case m.handled:
	case errors.Is(m.refusal, errSpecial):
		a.job.Warn(job.ErrorIn(m.Name, m.refusal))
	case m.refusal != nil:
		a.job.Fail(job.ErrorIn(m.Name, fmt.Errorf("left out: %w", m.refusal)))
	default:
		a.losses.add(m.Name, m.losses...)
	}
	m.handled = true
}

// lost returns the error that tells why the content of an entry can't be had.
func lost(name string, cause error) error {
	if job.IsDamage(cause) {
		return job.Lost(name, cause)
	}
	return job.ErrorIn(name, cause)
}

// tellLost tells the job of a member whose content can't be had.
func (a *Archive) tellLost(m *member) {
	err := lost(m.Name, m.origin.Fault)
	if job.IsDamage(err) {
		a.job.Damage(err)
	} else {
		a.job.Fail(err)
	}
}

// List implements entry.Archive. An entry is listed even if its content is
// encrypted or of an unknown method.
func (a *Archive) List(s entry.Selector, fn func(*entry.Entry) error) error {
	if err := a.container.load(nil); err != nil {
		return err
	}
	var selected, links []*member
	err := a.selectByName(s, func(m *member) error {
		selected = append(selected, m)
		if m.needsTarget() {
			links = append(links, m)
		}
		return nil
	})
	if err == nil && len(links) > 0 {
		sortAsStored(links)
		err = a.container.visit(links, func(*member, pieces) error { return nil })
	}
	if err != nil {
		return err
	}
	for _, m := range selected {
		a.note(m)
		if job.IsDamage(m.origin.Fault) {
			a.tellLost(m)
			continue
		}
		e := m.Entry
		e.Fault = nil
		if err := a.job.Err(); err != nil {
			return err
		}
		if err := fn(&e); err != nil {
			return err
		}
	}
	return nil
}

// Each implements entry.Archive. From a tar that is a stream, it gives each
// member of a repeated name, since it can't know of the later ones in time.
func (a *Archive) Each(s entry.Selector, fn eachFunc) error { return a.container.each(s, fn, false) }

// EachOptimistically is Each for all entries, for a caller that can start over.
// It reads a tar once instead of twice, but may end with ErrNotFinal. Then Each
// must follow, unless the tar is a stream.
func (a *Archive) EachOptimistically(fn eachFunc) error {
	return a.container.each(selection.All(), fn, true)
}

// eachLoaded is Each by way of the whole catalog.
func (a *Archive) eachLoaded(s entry.Selector, fn eachFunc) error {
	if err := a.container.load(nil); err != nil {
		return err
	}
	selected, err := a.selectAsStored(s)
	if err != nil {
		return err
	}
	return a.inOrder(selected, fn)
}

// inOrder gives members to fn. The first one with an origin's content comes in
// the origin's place, and further hard links are bare unless LinkContent is set.
func (a *Archive) inOrder(members []*member, fn eachFunc) error {
	givenAt := make(map[*member]*member, len(members))
	shared := map[*member]*saved{} // the origins that further links need
	for _, m := range members {
		if givenAt[m.origin] == nil {
			givenAt[m.origin] = m
		} else {
			givenAt[m] = m
			shared[m.origin] = nil
		}
	}
	room := roomFor(members)
	kept := stash{room: min(stashMemory, a.catalog.left().Bytes()/8)}
	defer kept.close()
	return a.container.visit(keysAsStored(givenAt), func(stop *member, content pieces) (err error) {
		m := givenAt[stop]
		if _, isShared := shared[stop]; isShared && a.opts.LinkContent {
			shared[stop], err = kept.save(content, room)
			if err != nil && stop.Fault == nil {
				return err
			}
		}
		if again := shared[m.origin]; again != nil {
			content = again.replay()
		} else if stop != m.origin {
			content = nil
		}
		return a.give(m, content, room, fn)
	})
}

// give passes a member to fn, unless its content is known to be lost. A hard
// link without content is bare.
func (a *Archive) give(m *member, content pieces, room []byte, fn eachFunc) error {
	if m.Kind.IsSpecial() && a.opts.SkipSpecial {
		if !m.handled {
			a.job.Warn(job.ErrorIn(m.Name, fmt.Errorf("skipped: it is a %s, which only --devices keeps", entry.DescribeType(entry.TypeBits(m.Kind)))))
		}
		m.handled = true
		return nil
	}
	a.note(m)
	if m.origin.Fault != nil {
		a.tellLost(m)
		return nil
	}
	e := m.Entry
	e.Holes = m.origin.Holes
	if content == nil || !entry.HasContent(m.Kind) {
		e.Bare, content = m.Kind == format.Hardlink, noPieces
	}
	if e.Bare && e.Size > 0 {
		content = func([]byte) (entry.Piece, error) { return entry.Piece{}, errPipeIsGone }
	}
	return fn(&e, a.reader(m, content, room))
}

// roomFor returns a buffer for the pieces of any of the members.
func roomFor(members []*member) []byte {
	var largest int64
	for _, m := range members {
		largest = max(largest, m.Size, m.Packed)
	}
	return make([]byte, min(largest, pieceSize))
}

func noPieces([]byte) (entry.Piece, error) { return entry.Piece{}, io.EOF }

func (a *Archive) reader(m *member, content pieces, room []byte) *entry.Content {
	return entry.NewContent(a.job.Context(), func() (entry.Piece, error) {
		p, err := content(room)
		if err != nil && !errors.Is(err, io.EOF) && a.job.Err() == nil {
			err = lost(m.Name, err)
		}
		return p, err
	})
}

// drain reads content to its end.
func drain(content pieces, room []byte) error {
	for {
		if p, err := content(room); err != nil || p.Last {
			return err
		}
	}
}

// Deliver implements entry.Archive.
func (a *Archive) Deliver(s entry.Selector, sink entry.Sink) error {
	return cmp.Or(a.container.deliver(s, sink), a.job.Err())
}

// checkSize refuses a file that is bound to pass MaxSize, before any of it is decoded.
func (a *Archive) checkSize(m *member) error {
	if limit := a.opts.MaxSize; limit != nil && m.Size > *limit {
		return job.ErrorIn(m.Name, fmt.Errorf("%w: writing it would pass the maximum size of %d bytes", format.ErrLimit, *limit))
	}
	return nil
}

// Verify implements entry.Archive.
func (a *Archive) Verify(fn eachFunc) (job.Stats, error) {
	if fn != nil {
		a.container.expectVisit()
	}
	if err := a.container.check(); err != nil {
		return job.Stats{}, err
	}
	all, err := a.selectAsStored(selection.All())
	if err != nil {
		return job.Stats{}, err
	}
	stats := job.Stats{Packed: a.Length()}
	var whole []*member
	for _, m := range all {
		a.note(m)
		if m.origin.Fault == nil {
			stats.Entries, stats.Size = stats.Entries+1, stats.Size+m.Size
			a.job.Handled(m.Name)
			m.Owner, whole = nil, append(whole, m) // a tar has owners whether or not they matter
			continue
		}
		a.tellLost(m)
		if fn != nil {
			if err := fn(&entry.Entry{Header: m.Header, Fault: m.origin.Fault}, nil); err != nil {
				return stats, err
			}
		}
	}
	if fn == nil {
		return stats, a.job.Err()
	}
	return stats, a.withAllContent(whole, fn)
}

// withAllContent is inOrder without bare hard links: they follow their origin.
func (a *Archive) withAllContent(members []*member, fn eachFunc) error {
	sharers := make(map[*member][]*member, len(members))
	for _, m := range members {
		sharers[m.origin] = append(sharers[m.origin], m)
	}
	room := roomFor(members)
	return a.container.visit(keysAsStored(sharers), func(origin *member, content pieces) error {
		group := sharers[origin]
		if len(group) == 1 {
			return a.give(group[0], content, room, fn)
		}
		shared := stash{room: pieceSize}
		defer shared.close()
		kept, err := shared.keep(a.reader(origin, content, room), origin.Size)
		for _, m := range group {
			if err == nil {
				err = fn(new(m.Entry), io.NewSectionReader(kept, 0, origin.Size))
			}
		}
		return err
	})
}
