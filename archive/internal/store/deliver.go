package store

import (
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// delivery gives entries to a sink, in up to three rounds. A whole archive, or
// any on a pipe, is delivered as it is surveyed. What that leaves, or all of a
// selection, is fetched through the index. Hard links come last.
type delivery struct {
	*Archive
	selector entry.Selector
	sink     entry.Sink
	surveyed *surveyRound // nil if there was no first round
}

// task is one record to give to the sink.
type task struct {
	record *format.Record
	file   entry.File // nil if the record is the whole entry
}

// Deliver implements entry.Archive.
func (a *Archive) Deliver(s entry.Selector, sink entry.Sink) error {
	d := &delivery{Archive: a, selector: s, sink: sink}
	// On a pipe, whether a name is a glob is known only at the end.
	if a.isStream && !s.MayGlob() || s.IsAll() {
		d.surveyed = newSurveyRound(d)
		if err := d.surveyed.run(); err != nil {
			return err
		}
	}
	if err := a.needIndexFor(s, a.keepAll); err != nil {
		return err
	}
	if s.IsWhole() { // an empty archive too has a destination
		if err := sink.Open(a.isStream); err != nil {
			return err
		}
	}

	var rest, links []Chain
	var files []*format.Record // the first record of each that is given to the sink
	err := a.selectWhole(s, func(c Chain) error {
		if !sink.Takes(c.Name()) {
			return nil
		}
		if c.Kind() == format.File {
			files = append(files, c[0])
		}
		switch {
		case c.Kind() == format.Hardlink:
			links = append(links, c)
		case d.surveyed == nil || !d.surveyed.took(c):
			rest = append(rest, c)
		}
		return a.holdChain(c)
	})
	if err != nil {
		return err
	}
	if d.surveyed == nil {
		a.job.Expect(totalSize(rest) + totalSize(links))
	}
	if err := d.deliverChains(rest); err != nil {
		return err
	}
	return d.deliverLinks(links, files)
}

// begin starts on the entry that r opens, and reports whether there is more to
// do for it. A directory is done at once, before anything goes into it.
func (d *delivery) begin(r *format.Record) (t task, ok bool) {
	switch err := d.sink.Open(d.isStream); {
	case err != nil: // it has stopped the job
		return t, false
	case r.Kind == format.Dir:
		d.sink.Dir(entry.HeaderOf(r))
		return t, false
	case r.More:
		return task{r, d.sink.Create(entry.HeaderOf(r))}, true
	}
	return task{record: r}, true
}

func (d *delivery) deliverChains(chains []Chain) error {
	var tasks []task
	for _, c := range chains {
		if d.job.Err() != nil {
			break
		}
		if first, ok := d.begin(c[0]); ok {
			for _, r := range c {
				tasks = append(tasks, task{r, first.file})
			}
		}
	}
	return d.deliverTasks(tasks)
}

func (d *delivery) deliverTasks(tasks []task) error {
	if d.surveyed != nil {
		tasks = d.surveyed.deliverFromSink(tasks)
	}
	records := make([]*format.Record, len(tasks))
	for i, t := range tasks {
		records[i] = t.record
	}
	return d.fetch(records, func(worker, i int, data []byte, err error) {
		if err == nil {
			d.put(worker, tasks[i], data)
		} else {
			d.abandon(worker, tasks[i], job.Lost(records[i].Name, err))
		}
	})
}

// put carries out a task, and reports whether its data can be read back.
func (d *delivery) put(worker int, t task, data []byte) bool {
	switch {
	case d.job.Err() != nil:
		return false
	case t.file != nil:
		return t.file.Put(worker, pieceOf(t.record, data))
	}
	return d.sink.Put(worker, entry.HeaderOf(t.record), pieceOf(t.record, data))
}

// abandon gives up on a task's entry.
func (d *delivery) abandon(worker int, t task, cause error) {
	if t.file != nil {
		t.file.Abandon(worker, cause)
	} else {
		d.sink.Lose(t.record.Name, cause)
	}
}
