package foreign

import (
	"cmp"
	"errors"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Deliver implements entry.Archive.
func (a *Archive) Deliver(s entry.Selector, sink entry.Sink) error {
	return cmp.Or(a.driver.deliver(s, sink), a.job.Err())
}

// selectForSink returns the selected items that the sink wants, and does not have yet.
func (a *Archive) selectForSink(s entry.Selector, sink entry.Sink) ([]*item, error) {
	if s.IsWhole() { // even an empty archive has a destination
		a.warnOfTop()
		if err := sink.Open(false); err != nil {
			return nil, err
		}
	}
	selected, err := a.selectAsStored(s)
	return slices.DeleteFunc(selected, func(it *item) bool { return it.inSink || !sink.Wants(it.Name) }), err
}

// A delivery decodes content on one goroutine, and has workers give it to the sink in batches.
type delivery struct {
	*Archive
	sink    entry.Sink
	workers *job.Workers
	batch   *batch
	spare   chan *batch // has room for all that are made
	decoded int64       // bytes of content so far

	links   []*item // hard links that wait for their targets to be written
	holders entry.LinkGroups[*item, *item]
	onePass bool // content that has passed can only be read back from the sink
}

type batch struct {
	tasks []task
	data  []byte // holds the tasks' pieces; its capacity is pieceSize
}

// batchLength keeps batches of small files short enough to share out evenly.
const batchLength = 128

// A task is one piece to give to the sink.
type task struct {
	item  *item
	file  entry.File // nil if the piece is all of the content
	piece entry.Piece
	fault error // replaces the piece
}

func (t task) run(sink entry.Sink, worker int) {
	if job.IsDamage(t.fault) {
		t.fault = job.Lost(t.item.Name, t.fault) // the sink names the entry only in other faults
	}
	switch {
	case t.fault != nil && t.file != nil:
		t.file.Abandon(worker, t.fault)
	case t.fault != nil:
		sink.Fail(t.item.Name, t.fault)
	case t.file != nil:
		t.file.Put(worker, t.piece)
	default:
		sink.Put(worker, t.item.Header, t.piece)
	}
}

// nextPiece also serves the kinds of entry that have no content.
func nextPiece(origin *item, content pieces, buf []byte) (entry.Piece, error) {
	if origin.Kind != format.File {
		return entry.Piece{Last: true}, origin.Fault
	}
	return content(buf)
}

func (a *Archive) newDelivery(sink entry.Sink) *delivery {
	// One goroutine can't decode for more than eight writers. Their batches leave
	// most of the memory to the window and the catalog.
	workers := job.NewWorkers(a.memory.Fit(8*pieceSize, min(a.job.Threads(), 8)))
	d := &delivery{Archive: a, sink: sink, workers: workers, spare: make(chan *batch, workers.Count()+3)}
	d.startBatch()
	return d
}

// put gives the sink items that have the same content.
func (d *delivery) put(items []*item, content pieces) error {
	origin := items[0].origin
	if err := d.checkSize(items[0]); err != nil {
		return err
	}
	if err := d.sink.Open(false); err != nil {
		return err
	}
	tasks := make([]task, len(items))
	for i, it := range items {
		d.markInSink(it)
		tasks[i].item = it
	}
	if origin.Kind == format.Dir {
		d.sink.Dir(origin.Header)
		return nil
	}
	for {
		if len(d.batch.tasks) >= batchLength || cap(d.batch.data)-len(d.batch.data) < origin.bufferSize() {
			d.submit()
		}
		b := d.batch
		p, err := nextPiece(origin, content, b.data[len(b.data):cap(b.data)])
		b.data = b.data[:len(b.data)+len(p.Data)]
		d.decoded += p.Size
		for i := range tasks {
			t := &tasks[i]
			if t.file == nil && err == nil && !p.Last {
				t.file = d.sink.Create(t.item.Header)
			}
			b.tasks = append(b.tasks, task{t.item, t.file, p, err})
		}
		// A file that can't be written, as when its name is taken, need not be read.
		abandoned := len(tasks) == 1 && tasks[0].file != nil && tasks[0].file.Ended()
		if err != nil || p.Last || abandoned {
			return d.job.Err()
		}
	}
}

func (d *delivery) markInSink(it *item) {
	d.report(it)
	it.inSink = true
	if it.origin != it {
		d.holders.Hold(it.origin, it)
	}
}

func (d *delivery) startBatch() {
	select {
	case d.batch = <-d.spare:
	default:
		d.batch = &batch{data: make([]byte, 0, pieceSize)}
	}
}

func (d *delivery) submit() {
	b := d.batch
	if len(b.tasks) == 0 {
		return
	}
	d.workers.Go(func(worker int) {
		for _, t := range b.tasks {
			if d.job.Err() == nil {
				t.run(d.sink, worker)
			}
		}
		*b = batch{b.tasks[:0], b.data[:0]}
		d.spare <- b
	})
	d.startBatch()
}

func (d *delivery) wait() {
	d.submit()
	d.workers.Wait()
}

// flush waits until all that was put is written, and then makes the hard links
// that it can. The others are left for fetch.
func (d *delivery) flush() {
	d.wait()
	for _, link := range d.links {
		switch holder := d.holderOf(link); {
		case holder == nil || d.job.Err() != nil:
		case d.sink.Link(link.Header, holder.Name, link.Size):
			d.markInSink(link)
		case d.onePass:
			d.copyFromSink(link, holder.Name)
		}
	}
	d.links = nil
}

// holderOf returns an item that the sink has written with a hard link's content, or nil.
func (d *delivery) holderOf(link *item) *item {
	latest, _ := d.holders.Holder(link.origin)
	for _, it := range []*item{latest, link.origin, link.target} {
		if it != nil && it.inSink && d.sink.Delivered(it.Name) {
			return it
		}
	}
	return nil
}

// copyFromSink makes a hard link a copy of the file that the sink has under another name.
func (d *delivery) copyFromSink(link *item, from string) {
	var offset int64
	_ = d.put([]*item{link}, func(buf []byte) (entry.Piece, error) { // fails only if the job has
		size := min(link.Size-offset, pieceSize)
		p := entry.Piece{Start: offset, Size: size, Data: buf[:size], Last: offset+size == link.Size}
		offset += size
		return p, d.sink.ReadBack(d.job.Threads(), from, p.Data, p.Start)
	})
	d.wait()
}

// fetch delivers items by visits. Each visit gives an origin's content to one
// item, and links the others to that. If that fails twice, the disk can't link,
// and they become copies.
func (d *delivery) fetch(rest []*item) error {
	for pass := 0; len(rest) > 0; pass++ {
		takers := map[*item][]*item{}
		for _, it := range rest {
			if takers[it.origin] == nil || pass == 2 {
				takers[it.origin] = append(takers[it.origin], it)
			} else {
				d.links = append(d.links, it)
			}
		}
		err := d.driver.visit(keysAsStored(takers), func(origin *item, content pieces) error { return d.put(takers[origin], content) })
		d.flush()
		rest = slices.DeleteFunc(rest, func(it *item) bool { return it.inSink })
		if errors.Is(err, errContentPassed) {
			for _, it := range rest {
				d.sink.FailLink(it.Header, err)
			}
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}
