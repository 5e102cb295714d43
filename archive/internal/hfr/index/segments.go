package index

import (
	"cmp"
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// SegmentReader reads an archive from end to end, and checks every stored byte against
// a Catalog. It decodes no data.
type SegmentReader struct {
	job     *job.Job
	pages   []format.Page
	catalog *Catalog
	scanner *frame.Scanner
	left    []Table         // the segments yet to be read
	longest int             // of the segments
	owners  []format.Record // room for those of one segment
}

// ReadSegments returns a SegmentReader that must be closed.
func (x *Stored) ReadSegments(j *job.Job, c *Catalog) (*SegmentReader, error) {
	scanner, err := x.frames.Scan(true)
	if err != nil {
		return nil, err
	}
	s := &SegmentReader{job: j, pages: x.ends.Pages, catalog: c, scanner: scanner, left: c.Segments}
	for _, t := range c.Segments {
		s.longest = max(s.longest, int(t.Length))
	}
	return s, nil
}

// Close ends the reading.
func (s *SegmentReader) Close() { s.scanner.Close() }

// ErrSeenDamage ends the rewriting of an archive whose damage has been reported.
var ErrSeenDamage = job.Classed(format.ErrDamaged, "a damaged archive is not rewritten; %s tells what is lost", remedy.Verify)

func (s *SegmentReader) next() (*frame.Frame, error) {
	f, err := s.scanner.Next()
	if s.job.Damaged() {
		return nil, ErrSeenDamage
	}
	return f, err
}

// expect returns the next frame, which must be of this kind, and at span unless that is zero.
func (s *SegmentReader) expect(kind format.FrameKind, span format.Span) (*frame.Frame, error) {
	f, err := s.next()
	if err == io.EOF || err == nil && (f.Kind() != kind || f.Span() != cmp.Or(span, f.Span())) { //nolint:errorlint // a wrapped EOF is a failure
		return nil, job.ErrorAt(cmp.Or(span.Offset, s.scanner.Offset()), job.Broken(47, "the frames are not those that the index points to"))
	}
	return f, err
}

// Next reads the catalog's next segment.
func (s *SegmentReader) Next(into *frame.Segment) error {
	t := s.left[0]
	s.left = s.left[1:]
	f, err := s.expect(format.SegmentFrame, t.Span)
	if err != nil {
		return err
	}
	listed := s.catalog.Records[t.First:t.End]
	if !f.MatchesRecords(listed, &into.Columns) {
		if err := compareTable(f, listed); err != nil {
			return job.ErrorAt(t.Offset, err)
		}
	}

	if err := s.scanner.ReadSegment(f, into, s.longest); err != nil {
		return err
	}
	s.owners = s.owners[:0]
	for _, r := range listed {
		if r.Data == format.Own {
			s.owners = append(s.owners, *r)
		}
	}
	return job.ErrorAt(t.Offset, format.CheckSegment(s.owners, len(into.Payload)))
}

func compareTable(f *frame.Frame, listed []*format.Record) error {
	records, err := f.Records()
	if err != nil {
		return err
	}
	if len(records) != len(listed) {
		return Mismatch(&records[0])
	}
	for i, r := range listed {
		if !r.Equal(&records[i]) {
			return Mismatch(r)
		}
	}
	return nil
}

// Finish comes after the last segment, and checks the rest of the archive.
func (s *SegmentReader) Finish() error {
	for _, row := range s.pages {
		if _, err := s.expect(format.PageFrame, row.Span); err != nil {
			return err
		}
	}
	if _, err := s.expect(format.PageTableFrame, format.Span{}); err != nil {
		return err
	}
	if _, err := s.expect(format.FooterFrame, format.Span{}); err != nil {
		return err
	}
	if _, err := s.next(); err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		return cmp.Or(err, ErrFrameOrder)
	}
	return nil
}
