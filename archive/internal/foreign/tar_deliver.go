package foreign

import (
	"errors"
	"math"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// A tarDelivery extracts a tar as it scans it. One goroutine decodes content into
// batches, and workers give those to the sink. Whatever the scan could not
// deliver is fetched by further passes.
type tarDelivery struct {
	*tarFile
	sink    entry.Sink
	workers *job.Workers
	batch   *batch
	spare   chan *batch // has room for all that are made
	links   []*member   // hard links that wait for their targets to be written

	// For progress.
	skipping       bool // the last member was not wanted
	done, expected int64
}

// A batch is a run of pieces for one worker.
type batch struct {
	parcels []parcel
	data    []byte // holds the parcels' data, and has pieceSize capacity
}

// batchLength keeps batches of small files short enough to share out evenly.
const batchLength = 128

type parcel struct {
	member *member
	file   entry.File // nil if the piece is all of the content
	piece  entry.Piece
	lost   error // stands in for the piece
}

func (t *tarFile) deliver(s entry.Selector, sink entry.Sink) error {
	// One goroutine can't decode for more than eight writers. Their batches leave
	// most of the memory to the window and the catalog.
	workers := job.NewWorkers(t.memory.Fit(8*pieceSize, min(t.job.Threads(), 8)))
	defer workers.Wait()
	d := &tarDelivery{tarFile: t, sink: sink, workers: workers, spare: make(chan *batch, workers.Count()+3)}
	d.batch = d.newBatch()
	t.progress = d.progress
	if !s.IsAll() && t.src.IsStream() || s.MayGlob() {
		t.expectVisit()
	}
	err := t.scan(func(m, replaced *member, content pieces) error {
		// Whether a name is a glob is known only at the end, but one that is
		// spelt like an entry is none.
		return d.arrive(m, replaced, content, m.counts && s.Selects(m.Name, m.Kind) && sink.Takes(m.Name))
	})
	d.settle()
	if err != nil {
		return err
	}
	if s.IsWhole() {
		t.warnOfTop()
		if err := sink.Open(false); err != nil {
			return err
		}
	}
	selected, err := t.selectAsStored(s)
	if err != nil {
		return err
	}
	return d.fetch(slices.DeleteFunc(selected, func(m *member) bool { return m.given || !sink.Takes(m.Name) }))
}

// progress hears of input that is read. The sink counts content, whose total is
// unknown, so that is estimated from the share of the input that has given it.
func (d *tarDelivery) progress(bytes, offset int64) {
	if d.skipping {
		d.done += bytes
		d.job.Advance(bytes)
	}
	if size := d.src.Size(); size > 0 && offset > 0 {
		expected := int64(min(float64(d.done)*float64(size)/float64(offset), math.MaxInt64/2))
		d.job.Expect(expected - d.expected)
		d.expected = expected
	}
}

func (d *tarDelivery) arrive(m, replaced *member, content pieces, wanted bool) error {
	d.skipping = !wanted
	if replaced != nil && (replaced.given || len(d.links) > 0) {
		d.settle() // links to the earlier file keep its content
	}
	if replaced != nil && replaced.given {
		d.sink.Withdraw(replaced.Header, m.Kind)
		replaced.given = false
	}
	switch {
	case !wanted:
		return nil
	case m.Kind == format.Hardlink:
		d.links = append(d.links, m)
		return nil
	}
	return d.put([]*member{m}, content)
}

// put gives the sink some members that have the same content.
func (d *tarDelivery) put(members []*member, content pieces) error {
	origin := members[0].origin
	if err := d.checkSize(members[0]); err != nil {
		return err
	}
	if err := d.sink.Open(false); err != nil {
		return err
	}
	parcels := make([]parcel, len(members))
	for i, m := range members {
		d.note(m)
		m.given, origin.holder, parcels[i].member = true, m, m
		if m.Kind == format.Dir {
			d.sink.Dir(m.Header)
			return nil
		}
	}
	for {
		if len(d.batch.parcels) >= batchLength || int64(cap(d.batch.data)-len(d.batch.data)) < min(origin.Size, pieceSize) {
			d.flush()
		}
		b := d.batch
		p, err := entry.Piece{Last: true}, origin.Fault
		if err == nil && origin.Size > 0 {
			p, err = content(b.data[len(b.data):cap(b.data)])
		}
		b.data, d.done = b.data[:len(b.data)+len(p.Data)], d.done+p.Size
		for i := range parcels {
			it := &parcels[i]
			it.piece, it.lost = p, err
			if it.file == nil && err == nil && !p.Last {
				it.file = d.sink.Create(it.member.Header)
			}
			b.parcels = append(b.parcels, *it)
		}
		// A file that can't be written, as when its name is taken, need not be read.
		unwanted := len(parcels) == 1 && parcels[0].file != nil && parcels[0].file.Ended()
		if err != nil || p.Last || unwanted {
			return d.job.Err()
		}
	}
}

func (d *tarDelivery) newBatch() *batch {
	select {
	case b := <-d.spare:
		return b
	default:
		return &batch{data: make([]byte, 0, pieceSize)}
	}
}

func (d *tarDelivery) flush() {
	b := d.batch
	if len(b.parcels) == 0 {
		return
	}
	d.workers.Go(func(worker int) {
		for _, it := range b.parcels {
			if d.job.Err() == nil {
				it.give(d.sink, worker)
			}
		}
		b.parcels, b.data = b.parcels[:0], b.data[:0]
		d.spare <- b
	})
	d.batch = d.newBatch()
}

func (it parcel) give(sink entry.Sink, worker int) {
	switch m := it.member; {
	case it.lost != nil && it.file != nil:
		it.file.Abandon(worker, lostInSink(m.Name, it.lost))
	case it.lost != nil:
		sink.Lose(m.Name, lostInSink(m.Name, it.lost))
	case it.file != nil:
		it.file.Put(worker, it.piece)
	default:
		sink.Put(worker, m.Header, it.piece)
	}
}

// lostInSink words a cause for a sink, which names the entry itself unless it is damage.
func lostInSink(name string, cause error) error {
	if job.IsDamage(cause) {
		return job.Lost(name, cause)
	}
	return cause
}

// settle waits until all that was put is written, and then makes the hard links
// that it can. The others are left as not given, if a further pass can fetch them.
func (d *tarDelivery) settle() {
	d.flush()
	d.workers.Wait()
	for _, m := range d.links {
		holder := d.holderFor(m)
		switch {
		case holder == nil || d.job.Err() != nil:
		case d.sink.Link(m.Header, holder.Name, m.Size):
			d.note(m)
			m.given, m.origin.holder = true, m
		case d.src.IsStream() && d.kept == nil:
			d.copyBack(m, holder.Name)
		}
	}
	d.links = nil
}

// holderFor returns a member that the sink has, with the content of a hard link; or nil.
func (d *tarDelivery) holderFor(link *member) *member {
	for _, m := range []*member{link.origin.holder, link.target} {
		if m != nil && m.given && d.sink.Delivered(m.Name) {
			return m
		}
	}
	return nil
}

// copyBack makes a hard link a copy of the file that the sink has under another
// name. It leaves the workers idle, as it found them.
func (d *tarDelivery) copyBack(m *member, from string) {
	var at int64
	_ = d.put([]*member{m}, func(room []byte) (entry.Piece, error) { // it fails only once the job has
		size := min(m.Size-at, pieceSize)
		p := entry.Piece{Start: at, Size: size, Data: room[:size], Last: at+size == m.Size}
		at += size
		return p, d.sink.ReadBack(d.job.Threads(), from, p.Data, p.Start)
	})
	d.flush()
	d.workers.Wait()
}

// fetch delivers members by further passes. Each gives an origin's content to
// one member, and links the others to that. If it fails twice, the disk can't
// link, and they become copies.
func (d *tarDelivery) fetch(rest []*member) error {
	for pass := 0; len(rest) > 0; pass++ {
		takers := map[*member][]*member{}
		for _, m := range rest {
			if takers[m.origin] == nil || pass == 2 {
				takers[m.origin] = append(takers[m.origin], m)
			} else {
				d.links = append(d.links, m)
			}
		}
		err := d.visit(keysAsStored(takers), func(origin *member, content pieces) error { return d.put(takers[origin], content) })
		d.settle()
		rest = slices.DeleteFunc(rest, func(m *member) bool { return m.given })
		if errors.Is(err, errPipeIsGone) {
			for _, m := range rest {
				d.sink.Miss(m.Header, err)
			}
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}
