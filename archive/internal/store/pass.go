package store

import (
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Pass reads an archive from end to end, and checks every stored byte. It decodes no data.
type Pass struct {
	archive *Archive
	catalog *Catalog
	scanner *frame.Scanner
	left    []Table
	longest int             // of the segments
	owners  []format.Record // room for those of one segment
}

// Pass returns a Pass that must be closed.
func (a *Archive) Pass(c *Catalog) (*Pass, error) {
	scanner, err := a.frames.Scan(a.job, true)
	p := &Pass{archive: a, catalog: c, scanner: scanner, left: c.Segments}
	for _, t := range c.Segments {
		p.longest = max(p.longest, int(t.Length))
	}
	return p, err
}

// Close ends the reading.
func (p *Pass) Close() { _ = p.scanner.Close() } // nothing was written

// ErrSeenDamage ends a Pass that has told the job of damage.
var ErrSeenDamage = job.Classed(format.ErrDamaged, "a damaged archive is not written anew; huffar verify tells what is lost")

// expect returns the next frame, which must be this one.
func (p *Pass) expect(kind format.FrameKind, span format.Span) (*frame.Frame, error) {
	f, err := p.scanner.Next()
	switch {
	case p.archive.job.Damaged():
		return nil, ErrSeenDamage
	case err != nil && err != io.EOF: //nolint:errorlint // a wrapped EOF is a failure
		return nil, err
	case err != nil || f.Kind() != kind || f.Span() != span:
		return nil, job.ErrorAt(span.Offset, job.Broken(47, "the frames are not those that the index points to"))
	}
	return f, nil
}

// Next reads the catalog's next segment.
func (p *Pass) Next(into *frame.Segment) error {
	t := p.left[0]
	p.left = p.left[1:]
	f, err := p.expect(format.SegmentFrame, t.Span)
	if err != nil {
		return err
	}
	listed := p.catalog.Records[t.First:t.End]
	if !f.Lists(listed, &into.Columns) {
		if err := compareTable(f, listed); err != nil {
			return job.ErrorAt(t.Offset, err)
		}
	}

	if err := p.scanner.ReadSegment(f, into, p.longest); err != nil {
		return err
	}
	p.owners = p.owners[:0]
	for _, r := range listed {
		if r.Data == format.Own {
			p.owners = append(p.owners, *r)
		}
	}
	return job.ErrorAt(t.Offset, format.CheckSegment(p.owners, len(into.Payload)))
}

func compareTable(f *frame.Frame, listed []*format.Record) error {
	records, err := f.Records()
	if err != nil {
		return err
	}
	if len(records) != len(listed) {
		return disagreement(&records[0])
	}
	for i, r := range listed {
		if !r.Equal(&records[i]) {
			return disagreement(r)
		}
	}
	return nil
}

// Finish comes after the last segment, and checks the rest of the archive.
func (p *Pass) Finish() error {
	pages := p.archive.index.pages
	for _, row := range pages.rows {
		if _, err := p.expect(format.PageFrame, row.Span); err != nil {
			return err
		}
	}
	for _, kind := range []format.FrameKind{format.PageTableFrame, format.FooterFrame, 0} {
		f, err := p.scanner.Next()
		switch {
		case p.archive.job.Damaged():
			return ErrSeenDamage
		case err == io.EOF && kind == 0: //nolint:errorlint // a wrapped EOF is a failure
		case err != nil && err != io.EOF: //nolint:errorlint // the same
			return err
		case err != nil || f.Kind() != kind:
			return job.ErrorAt(p.scanner.Offset(), job.Broken(15, "the frames are out of order"))
		}
	}
	return nil
}

// IsSliced reports whether the archive may have slices and short pieces.
func (a *Archive) IsSliced() bool { return a.frames.IsSliced() }

// Contents calls fn for each of the entries with its content, and is fastest if they are in stored order.
func (a *Archive) Contents(chains []Chain, fn func(Chain, *entry.Content) error) error {
	a.job.Expect(totalSize(chains))
	return a.ownFetcher().inOrder(chains, fn)
}

// ownFetcher returns one whose buffers don't stay for as long as the archive does.
func (a *Archive) ownFetcher() *fetcher {
	f := newFetcher(a.job)
	f.index = a.index
	return &f
}

// Decoder gives the data of some stored pieces, in order, and decodes ahead in parallel.
type Decoder struct{ queue pieceQueue }

// Decode returns a Decoder for the records' pieces. It must be closed, after its
// last piece has been taken or the job has ended.
func (a *Archive) Decode(records []*format.Record) *Decoder {
	d := &Decoder{pieceQueue{job: a.job, runs: make(chan []fetched)}}
	f := a.ownFetcher()
	// Own pieces come a segment at a time, so short runs decode nothing twice. They
	// are enough, as the data goes on to be packed, which is slower.
	if !slices.ContainsFunc(records, func(r *format.Record) bool { return r.Data != format.Own }) {
		f.share = 1 << 20
	}
	go f.fetchRuns(records, d.queue.runs)
	return d
}

// Next returns the next piece, which is good until the next call.
func (d *Decoder) Next() ([]byte, error) {
	piece := d.queue.next()
	return piece.data, piece.err
}

// Close returns when nothing more is being decoded.
func (d *Decoder) Close() {
	for range d.queue.runs {
	}
}
