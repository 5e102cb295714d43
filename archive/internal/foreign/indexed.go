package foreign

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// indexed is the driver for a format that has a directory of its members.
type indexed struct {
	*Archive
	in         *medium.Input // can seek: a stream has been copied
	index      member.Index
	reader     *runReader  // for visit; nil until then
	keyWorks   atomic.Bool // an encrypted member has passed its checksum
	sinkCounts bool        // the progress, so visit does not
}

func openIndexed(a *Archive, given *medium.Input, open func(member.Env, *medium.Input) (member.Index, error)) (*indexed, error) {
	in, err := given.Seekable()
	if err != nil {
		return nil, err
	}
	env := member.Env{
		Job: a.job, Encoding: a.opts.Encoding, Detail: a.opts.Detail, Keys: a.opts.Keys, Memory: a.catalog.budget, Name: a.name, Unnamed: a.unnamed(1),
		Add: a.addListed,
	}
	index, err := open(env, in)
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	a.catalog.finish()
	stored := slices.Clone(a.catalog.items)
	index.Locate(membersOf(stored))
	slices.SortStableFunc(stored, func(a, b *item) int { return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.End, b.End)) })
	for i, it := range stored {
		it.position = i
	}
	return &indexed{Archive: a, in: in, index: index}, nil
}

func (a *Archive) addListed(m *member.Member) error {
	a.window = max(a.window, m.Window)
	a.encrypted = a.encrypted || m.Encrypted
	hasData := m.Kind == format.File && m.Size > 0
	switch hasKey := a.opts.Keys.Guess().Passphrase; {
	case m.Encrypted && !hasKey:
		m.Fault = cmp.Or(m.Fault, member.ErrNoPassphrase)
	case !m.Encrypted && hasData && a.opts.Keys.CheckPlain() != nil:
		m.Lose(member.Names, "it is not encrypted, so anyone could have put it there")
	}
	_, _, err := a.catalog.add(m)
	return err
}

func membersOf(items []*item) []*member.Member {
	members := make([]*member.Member, len(items))
	for i, it := range items {
		members[i] = it.Member
	}
	return members
}

func (d *indexed) load(visitor) error    { return nil }
func (d *indexed) isSequential() bool    { return false }
func (d *indexed) expectVisit()          {}
func (d *indexed) hasRandomAccess() bool { return d.in.Traits().Gap == 0 && !d.index.Solid() }
func (d *indexed) length() int64         { return d.in.Size() }
func (d *indexed) close() error          { return d.in.Close() }

func (d *indexed) each(s entry.Selector, fn eachFunc, _ bool) error { return d.eachLoaded(s, fn) }

// runs groups items whose gaps are cheaper to read than to skip. A run ends once it
// has so many items or bytes, but not within a solid block.
func (d *indexed) runs(items []*item, maxItems int, maxBytes int64) (runs [][]*item) {
	maxGap := max(stream.BufferSize, d.in.Traits().Gap)
	for len(items) > 0 {
		n := 1
		for ; n < len(items); n++ {
			gap := items[n].Offset - items[n-1].End
			if gap > maxGap || gap >= 0 && (n >= maxItems || items[n].End-items[0].Offset > maxBytes) {
				break
			}
		}
		runs = append(runs, items[:n])
		items = items[n:]
	}
	return runs
}

// A runReader reads runs of items on one goroutine.
type runReader struct {
	*indexed
	format member.Reader
	cutter cutter
	runEnd int64
}

func (d *indexed) newReader() *runReader {
	r := &runReader{indexed: d, format: d.index.NewReader(d.catalog.left())}
	r.cutter.open = func(it *item) (io.Reader, error) { return r.format.Open(it.Member, r.runEnd) }
	r.cutter.classify = func(it *item, err error) error {
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("its data ends early") // the archive itself is not cut off
		}
		err = stream.Classify(d.job, err)
		if it.WeakKeyCheck && !d.keyWorks.Load() {
			return member.BlameKey(err)
		}
		if job.IsDamage(err) && it.End > 0 {
			return job.ErrorAt(it.Offset, err)
		}
		return err
	}
	return r
}

func (r *runReader) read(run []*item, fn visitor) error {
	defer r.format.Release()
	r.runEnd = run[len(run)-1].End
	for _, it := range run {
		content := r.cutter.start(it)
		if it.NeedsTarget() && it.Fault == nil {
			it.Target, it.Fault = readTarget(it, content)
		}
		if err := r.job.Err(); err != nil {
			return err
		}
		if err := fn(it, r.counted(content)); err != nil {
			return err
		}
		if it.Encrypted && it.Size > 0 && r.cutter.done {
			r.keyWorks.Store(true)
		}
	}
	return r.job.Err()
}

func readTarget(link *item, content pieces) (string, error) {
	if link.TargetSize > format.MaxName {
		return "", fmt.Errorf("%w: it is a link whose target has %d bytes", format.ErrLimit, link.TargetSize)
	}
	p, err := content(make([]byte, link.TargetSize))
	if err != nil {
		return "", err
	}
	target := string(p.Data)
	if link.TargetEncoding != nil {
		target, _ = link.TargetEncoding.Decode(target)
	}
	return target, member.CheckTarget(target)
}

func (d *indexed) expect(items []*item) {
	var total int64
	for _, it := range items {
		total = min(total+it.Size, math.MaxInt64/2)
	}
	d.job.Expect(total)
}

// counted shows content as progress when it is read.
func (d *indexed) counted(content pieces) pieces {
	if d.sinkCounts || !d.job.ShowsProgress() {
		return content
	}
	return func(buf []byte) (entry.Piece, error) {
		p, err := content(buf)
		d.job.Advance(p.Size)
		return p, err
	}
}

func (d *indexed) visit(items []*item, fn visitor) error {
	if d.reader == nil {
		d.reader = d.newReader()
	}
	d.expect(items)
	for _, run := range d.runs(items, math.MaxInt, math.MaxInt64) {
		if err := d.reader.read(run, fn); err != nil {
			return err
		}
	}
	return nil
}

// visitInParallel is visit on the job's threads. fn gets a buffer of its worker's own.
func (d *indexed) visitInParallel(items []*item, beforeRun func([]*item), fn func(worker int, it *item, content pieces, buf []byte)) error {
	runs := d.runs(items, batchLength, 512<<10)
	if gap := d.in.Traits().Gap; gap > 0 {
		runs = d.runs(items, math.MaxInt, 16*gap)
	}
	threads := 1
	if !d.index.Serial(membersOf(items)) {
		threads = d.catalog.left().Fit(readerMemory, d.job.Threads())
	}
	d.expect(items)
	workers := job.NewWorkers(threads)
	readers := make([]*runReader, threads)
	bufs := make([][]byte, threads)
	for i := 0; i < len(runs) && d.job.Err() == nil; i++ {
		run := runs[i]
		beforeRun(run)
		workers.Go(func(worker int) {
			if readers[worker] == nil {
				readers[worker] = d.newReader()
				bufs[worker] = make([]byte, pieceSize)
			}
			_ = readers[worker].read(run, func(it *item, content pieces) error { // fails only if the job has
				fn(worker, it, content, bufs[worker])
				return nil
			})
		})
	}
	workers.Wait()
	return d.job.Err()
}

func (d *indexed) check() error {
	items := slices.DeleteFunc(slices.Clone(d.catalog.items), func(it *item) bool { return !it.live || it.Kind == format.Dir })
	unchecked := slices.DeleteFunc(slices.Clone(items), func(it *item) bool { return it.Kind != format.File || it.Size == 0 || !it.NoCRC || it.Checked })
	if len(unchecked) > 0 {
		d.job.Warn(job.ErrorIn(unchecked[0].Name, fmt.Errorf("%d of the files have no checksum, so only their length was checked", len(unchecked))))
	}
	return d.visitInParallel(sortAsStored(items), func([]*item) {}, func(_ int, it *item, content pieces, buf []byte) {
		if it.Kind == format.File && it.origin == it {
			drain(content, buf)
		}
	})
}

// deliver has each worker decode and write its own members, where they are independent.
func (d *indexed) deliver(s entry.Selector, sink entry.Sink) error {
	d.sinkCounts = true
	selected, err := d.selectForSink(s, sink)
	for _, it := range selected {
		err = cmp.Or(err, d.checkSize(it))
	}
	if err != nil || len(selected) == 0 {
		return err
	}
	if d.index.Serial(membersOf(selected)) || slices.ContainsFunc(selected, func(it *item) bool { return it.origin != it }) {
		return d.newDelivery(sink).fetch(selected)
	}

	if err := sink.Open(false); err != nil {
		return err
	}
	large := map[*item]entry.File{}
	for _, it := range selected {
		d.report(it)
		if (it.Size > pieceSize || it.OpenEnded) && it.Fault == nil {
			large[it] = sink.Create(it.Header)
		}
	}
	makeDirs := func(run []*item) {
		for _, it := range run {
			if it.Kind == format.Dir {
				sink.Dir(it.Header)
			}
		}
	}
	return d.visitInParallel(selected, makeDirs, func(worker int, it *item, content pieces, buf []byte) {
		t := task{item: it, file: large[it]}
		for done := it.Kind == format.Dir; !done; {
			t.piece, t.fault = nextPiece(it, content, buf)
			if d.job.Err() != nil {
				return
			}
			t.run(sink, worker)
			done = t.file == nil || t.file.Ended() || t.piece.Last
		}
	})
}
