package snapshot

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

var _ entry.Archive = (*Snapshot)(nil)

// selected returns the entries that a selector chooses and keep accepts, and reports those that are known to be lost.
func (s *Snapshot) selected(selector entry.Selector, keep func(*Entry) bool) (entries Listing, err error) {
	err = entry.Select(s.job, selector, s.entries, func(e *Entry) error {
		if e.loss != nil {
			s.job.Damage(job.Lost(e.Name(), e.loss))
		} else if keep == nil || keep(e) {
			entries = append(entries, e)
		}
		return nil
	})
	return entries, err
}

// List implements entry.Archive.
func (s *Snapshot) List(selector entry.Selector, fn func(*entry.Entry) error) error {
	entries, err := s.selected(selector, nil)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = cmp.Or(s.job.Err(), fn(new(entries[i].Entry())))
	}
	return err
}

// readAll is Contents for a job: it counts progress, and gives lose the entries whose first piece is lost.
func (s *Snapshot) readAll(entries []*Entry, fn func(*Entry, *entry.Content) error, lose func(*Entry, error) error) error {
	s.cache.partial = len(entries) == 1
	s.job.Expect(Listing(entries).Totals().Size)
	return s.Contents(entries, func(e *Entry, content *entry.Content) error {
		defer s.job.Advance(e.Size())
		switch err := content.Ready(); {
		case job.IsDamage(err):
			s.job.Damage(err)
			if lose == nil {
				return nil
			}
			return lose(e, err)
		case err != nil && err != io.EOF: //nolint:errorlint // a wrapped EOF is a failure
			return err
		}
		return fn(e, content)
	})
}

// Each implements entry.Archive.
func (s *Snapshot) Each(selector entry.Selector, fn func(*entry.Entry, io.Reader) error) error {
	entries, err := s.selected(selector, nil)
	if err != nil {
		return err
	}
	return s.readAll(s.InReadingOrder(entries), func(e *Entry, content *entry.Content) error { return fn(new(e.Entry()), content) }, nil)
}

// Cat implements entry.Archive.
func (s *Snapshot) Cat(selector entry.Selector, w io.Writer) error {
	var files []*Entry
	for _, one := range selector.Split() {
		entries, err := s.selected(one, func(e *Entry) bool {
			if !entry.HasContent(e.Kind()) && e.Kind() != format.Dir && one.IsNamed(e.Name()) {
				s.job.Fail(entry.NoContentError(e.Header()))
			}
			return entry.HasContent(e.Kind())
		})
		if err != nil {
			return err
		}
		files = append(files, entries...)
	}
	return s.readAll(files, func(e *Entry, content *entry.Content) error {
		_, err := content.WriteTo(w)
		if job.IsDamage(err) {
			s.job.Damage(err)
			return nil
		}
		s.job.Handled(e.Name())
		return err
	}, nil)
}

// Verify implements entry.Archive. It checks every byte of the newest archive, and what the snapshot needs of its bases.
func (s *Snapshot) Verify(fn func(*entry.Entry, io.Reader) error) (job.Stats, error) {
	if err := s.verifyNewest(); err != nil {
		return job.Stats{}, err
	}
	var intact Listing
	losses := map[*Entry]error{}
	lose := func(e *Entry, loss error) error {
		losses[e] = loss
		return nil
	}
	err := s.readAll(s.InReadingOrder(s.entries), func(e *Entry, content *entry.Content) error {
		for content.Ready() == nil {
			content.NextPiece()
		}
		switch err := content.Ready(); {
		case job.IsDamage(err):
			s.job.Damage(err)
			return lose(e, err)
		case err != io.EOF: //nolint:errorlint // a wrapped EOF is a failure
			return err
		}
		intact = append(intact, e)
		s.job.Handled(e.Name())
		return nil
	}, lose)

	for i := 0; fn != nil && err == nil && i < len(s.entries); i++ {
		if e := s.entries[i]; losses[e] != nil {
			err = fn(&entry.Entry{Header: e.Header(), Fault: losses[e]}, nil)
		}
	}
	if fn != nil && err == nil {
		err = s.readAll(intact, func(e *Entry, content *entry.Content) error { return fn(new(e.Entry()), content) }, nil)
	}
	totals := intact.Totals()
	return job.Stats{Entries: totals.Entries, Size: totals.Size, Packed: s.Length()}, err
}

// verifyNewest reports the damaged places of the newest archive. The entries that they cost are named as the snapshot is read.
func (s *Snapshot) verifyNewest() error {
	hooks := job.Hooks{Warn: s.job.Warn, Fail: func(err error) {
		if at, ok := errors.AsType[*job.Error](err); !ok || at.Entry == "" {
			s.job.Damage(err)
		}
	}}
	j := job.New(s.job.Context(), hooks, job.Options{Threads: s.job.Threads(), Verifies: true})
	defer j.Close()
	a, err := read.Open(j, s.layers[0].in, s.keys)
	if err != nil {
		return err
	}
	defer a.Close()
	a.AllowIncrement()
	_, err = a.Verify(nil)
	return err
}

// Deliver implements entry.Archive.
func (s *Snapshot) Deliver(selector entry.Selector, sink entry.Sink) error {
	entries, err := s.selected(selector, func(e *Entry) bool { return sink.Wants(e.Name()) })
	if err != nil || len(entries) == 0 && !selector.IsWhole() {
		return err
	}
	if err := sink.Open(false); err != nil {
		return err
	}
	s.cache.partial = len(entries) == 1
	s.job.Expect(entries.Totals().Size)

	// One member of each link group is written, and the others are linked to it if that worked.
	var groups entry.LinkGroups[*format.Record, *Entry]
	var first, links, copies []*Entry
	for _, e := range entries {
		if e.group != nil {
			if _, takesOver := groups.Resolve(e.group, e); !takesOver {
				links = append(links, e)
				continue
			}
		}
		first = append(first, e)
	}
	if err := s.deliver(first, sink); err != nil {
		return err
	}
	for _, e := range links {
		holder, _ := groups.Holder(e.group)
		h := e.Header()
		h.Kind = format.Hardlink
		h.Target = holder.Name()
		if s.job.Err() == nil && (!sink.Delivered(holder.Name()) || !sink.Link(h, holder.Name(), e.Size())) {
			copies = append(copies, e)
		}
	}
	return s.deliver(copies, sink)
}

// deliver gives each worker the pieces of one segment at a time.
func (s *Snapshot) deliver(entries []*Entry, sink entry.Sink) error {
	var tasks []task
	files := map[*Entry]entry.File{}
	for _, e := range entries {
		switch {
		case s.job.Err() != nil:
			return s.job.Err()
		case e.Kind() == format.Dir:
			sink.Dir(e.Header())
			continue
		case len(e.Chain) > 1:
			files[e] = sink.Create(e.Header())
		}
		tasks = append(tasks, tasksOf(e)...)
	}
	slices.SortStableFunc(tasks, func(a, b task) int { return a.place.compare(b.place) })

	workers := s.workers(tasks)
	for len(tasks) > 0 && s.job.Err() == nil {
		n := 1
		for n < len(tasks) && tasks[n].place.sameSegment(tasks[0].place) {
			n++
		}
		group := tasks[:n]
		tasks = tasks[n:]
		workers.Go(func(worker int) {
			workers.Share(worker, n, func(worker, i int) { s.put(worker, group[i], sink, files[group[i].entry]) })
		})
	}
	workers.Wait()
	return s.job.Err()
}

// put gives a piece to the sink, or to file if the entry has several.
func (s *Snapshot) put(worker int, t task, sink entry.Sink, file entry.File) {
	if s.job.Err() != nil || file != nil && file.Ended() {
		return
	}
	piece, release, err := s.cache.piece(t.entry, t.piece, false)
	defer release()
	switch {
	case err != nil && !job.IsDamage(err):
		s.job.Stop(err)
	case err != nil && file != nil:
		file.Abandon(worker, err)
	case err != nil:
		sink.Fail(t.entry.Name(), err)
	case file != nil:
		file.Put(worker, piece)
	default:
		sink.Put(worker, t.entry.Header(), piece)
	}
}
