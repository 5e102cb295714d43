package read

import (
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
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
	if err := a.needIndex(s, a.keepAll); err != nil {
		return err
	}
	if s.IsWhole() { // an empty archive too has a destination
		if err := sink.Open(a.isStream); err != nil {
			return err
		}
	}

	var rest, links []index.Chain
	var files []*format.Record // the first record of each that is given to the sink
	err := a.selectIntact(s, func(c index.Chain) error {
		if !sink.Wants(c.Name()) {
			return nil
		}
		if c.Kind() == format.File {
			files = append(files, c[0])
		}
		switch {
		case c.Kind() == format.Hardlink:
			links = append(links, c)
		case d.surveyed == nil || !d.surveyed.handled(c):
			rest = append(rest, c)
		}
		return a.holdChains(c.Memory())
	})
	if err != nil {
		return err
	}
	if d.surveyed == nil {
		a.expect(rest)
		a.expect(links)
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

func (d *delivery) deliverChains(chains []index.Chain) error {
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
		return t.file.Put(worker, index.PieceOf(t.record, data))
	}
	return d.sink.Put(worker, entry.HeaderOf(t.record), index.PieceOf(t.record, data))
}

// abandon gives up on a task's entry.
func (d *delivery) abandon(worker int, t task, cause error) {
	if t.file != nil {
		t.file.Abandon(worker, cause)
	} else {
		d.sink.Fail(t.record.Name, cause)
	}
}

// deliverLinks makes hard links, only ever to files that this job has delivered.
// files has the first records of those that it tried, in order.
//
// A link whose file was not delivered follows [entry.LinkGroups]. Where the sink can't link, each gets a copy.
func (d *delivery) deliverLinks(links []index.Chain, files []*format.Record) error {
	var groups entry.LinkGroups[string, *format.Record]
	var holders, others []index.Chain
	for _, c := range links {
		target := c[0].Extra.Target
		if i, found := index.Search(files, target); found && d.sink.Delivered(target) {
			groups.Hold(target, files[i])
		}
		if _, takesOver := groups.Resolve(target, c[0]); takesOver {
			holders = append(holders, c)
		} else {
			others = append(others, c)
		}
	}
	if err := d.deliverChains(holders); err != nil {
		return err
	}

	var copies []index.Chain
	for _, c := range others {
		if err := d.job.Err(); err != nil {
			return err
		}
		// Without a survey, nothing has yet shown that the two are the same.
		holder, _ := groups.Holder(c[0].Extra.Target)
		same := holder.Size == c[0].Size && holder.CRC == c[0].CRC && holder.More == c[0].More
		linked := same && d.sink.Link(c.Header(), holder.Name, c.Size())
		if !linked {
			copies = append(copies, c)
		}
	}
	return d.deliverChains(copies)
}
