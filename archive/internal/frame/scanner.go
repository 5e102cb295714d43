package frame

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/source"
	"github.com/huffar/huffar/format"
)

// Scanner reads an archive's frames in order, and tells the job of the damage
// that it passes. Past a damaged head it searches for the next one that knows
// its own offset, which the frames of an archive stored inside this one do not.
type Scanner struct {
	job    *job.Job
	input  io.Closer
	in     *bufio.Reader
	offset int64         // of the next byte of in
	size   int64         // of the archive, or the largest int64 if that is unknown
	spool  *source.Spool // gets the bytes that may be of a segment whose records are lost

	features format.Features

	gaps    int    // how often something was passed over as damaged
	lastGap error  // the fault of the latest
	ended   bool   // the footer has been passed
	table   []byte // room for the latest frame's
}

// Scan reads the header, and returns a Scanner that must be closed. If there is
// no huffar header, the input is searched for frames: all of it if it is known
// to be an archive, or else as far as one damaged frame could reach.
func (r *Reader) Scan(j *job.Job, knownArchive bool) (*Scanner, error) {
	input := r.src.FromStart()
	s := &Scanner{job: j, input: input, in: bufio.NewReaderSize(input, 32<<10), size: cmp.Or(r.src.Size(), math.MaxInt64), spool: r.spool}
	if err := s.start(knownArchive); err != nil {
		s.Close()
		return nil, err
	}
	if !knownArchive {
		r.features = s.features
	}
	return s, nil
}

// Close ends the reading.
func (s *Scanner) Close() error { return s.input.Close() }

// Offset returns how many bytes have been scanned.
func (s *Scanner) Offset() int64 { return s.offset }

// Gaps returns how often frames may have been missed, and the fault of the latest time.
func (s *Scanner) Gaps() (count int, last error) { return s.gaps, s.lastGap }

func (s *Scanner) gap(offset int64, fault error) {
	s.gaps++
	s.lastGap = job.ErrorAt(offset, fault)
	s.job.Damage(s.lastGap)
}

// available cuts a claimed length to what the archive can still hold.
func (s *Scanner) available(length int) int { return int(max(0, min(int64(length), s.size-s.offset))) }

// peek returns fewer than n bytes only at the end.
func (s *Scanner) peek(n int) ([]byte, error) {
	b, err := s.in.Peek(n)
	if err != nil && err != io.EOF {
		return nil, job.ErrorAt(s.offset+int64(len(b)), err)
	}
	return b, nil
}

// discard passes over bytes that peek has returned.
func (s *Scanner) discard(n int) {
	n, _ = s.in.Discard(n)
	s.offset += int64(n)
}

// read fills as much of p as the archive has, and returns that.
func (s *Scanner) read(p []byte) ([]byte, error) {
	for n := 0; n < len(p); {
		got, err := s.in.Read(p[n:])
		n += got
		s.offset += int64(got)
		if err == io.EOF {
			return p[:n], nil
		}
		if err != nil {
			return nil, job.ErrorAt(s.offset, err)
		}
	}
	return p, nil
}

func (s *Scanner) start(knownArchive bool) error {
	b, err := s.peek(format.HeaderSize)
	if err != nil {
		return err
	}
	s.features, err = format.ParseHeader(b)
	if err != nil {
		s.features.Required = format.Sliced // which allows all that its lack does
	}
	switch {
	case errors.Is(err, format.ErrNotArchive):
		return s.startWithoutMagic(knownArchive, err)
	case errors.Is(err, format.ErrDamaged):
		s.job.Damage(job.ErrorAt(0, err))
	case err != nil:
		return job.ErrorAt(0, err)
	}
	s.discard(format.HeaderSize)
	return nil
}

func (s *Scanner) startWithoutMagic(knownArchive bool, notArchive error) error {
	b, err := s.peek(source.MagicSize)
	if err != nil {
		return err
	}
	limit := int64(math.MaxInt64)
	if !knownArchive {
		if what := source.Diagnose(b); what != nil && !framesFollow(b) {
			return job.ErrorAt(-1, what)
		}
		limit = 2 * (format.MaxTable + format.MaxSegment)
	}
	switch found, err := s.search(limit); {
	case err != nil:
		return err
	case !found:
		return job.ErrorAt(-1, notArchive)
	case s.offset == int64(format.HeaderSize):
		s.job.Damage(job.ErrorAt(0, errNoMagic))
	default:
		s.gap(0, errNoMagic)
	}
	return nil
}

// search moves to the next valid head, if there is one before limit.
func (s *Scanner) search(limit int64) (found bool, err error) {
	for !found && s.offset < limit {
		b, err := s.peek(s.in.Size())
		if err != nil || len(b) < format.HeadSize {
			return false, err
		}
		var skip int
		skip, found = findHead(b, s.offset)
		s.spool.Keep(b[:skip], s.offset)
		s.discard(skip)
	}
	return found, nil
}

// findHead returns where the first valid head starts in b, which lies at offset.
// If there is none, it returns the first position where b is too short to tell.
func findHead(b []byte, offset int64) (position int, found bool) {
	last := len(b) - format.HeadSize
	for start := 0; ; start = position + 1 {
		i := bytes.Index(b[start:], []byte(format.Marker))
		position = start + i
		if i < 0 || position > last {
			return last + 1, false
		}
		if _, err := format.ParseHead(b[position:], offset+int64(position)); !job.IsDamage(err) {
			return position, true
		}
	}
}

// Next returns the next frame whose head and table hold, or io.EOF. Its table is
// good until the next call. If it has a payload, ReadPayload or Reject comes next.
// Skippable frames are checked and passed over.
func (s *Scanner) Next() (*Frame, error) {
	for {
		head, err := s.nextHead()
		if err != nil {
			return nil, err
		}
		s.ended = head.Kind == format.FooterFrame
		length := s.available(head.TableLength)
		s.table = slices.Grow(s.table[:0], length)
		table, err := s.read(s.table[:length])
		if err != nil {
			return nil, err
		}

		f := &Frame{features: s.features, head: head, table: table}
		switch fault := head.CheckTable(table); {
		case errors.Is(fault, format.ErrTruncated):
			s.gap(head.Offset, fault)
			err = io.EOF
		case fault != nil:
			err = s.Reject(f, fault)
		case head.Kind.Skippable():
			err = s.skip(f)
		default:
			return f, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (s *Scanner) nextHead() (format.Head, error) {
	for {
		b, err := s.peek(format.HeadSize)
		if err != nil {
			return format.Head{}, err
		}
		head, err := format.ParseHead(b, s.offset)
		switch {
		case err != nil && !job.IsDamage(err):
			return head, job.ErrorAt(s.offset, err)
		case s.ended:
			if len(b) > 0 {
				s.job.Damage(job.ErrorAt(s.offset, job.Broken(16, "there are bytes after the footer")))
			}
			return head, io.EOF
		case err == nil:
			s.discard(format.HeadSize)
			return head, nil
		}
		s.gap(s.offset, err)
		if errors.Is(err, format.ErrTruncated) {
			return head, io.EOF
		}
		found, err := s.search(math.MaxInt64)
		if !found {
			return head, cmp.Or(err, io.EOF)
		}
	}
}

// ReadPayload reads the payload of the latest frame into a buffer from allocate.
// If the archive ends within, it returns io.EOF, and the frame has what there was.
func (s *Scanner) ReadPayload(f *Frame, allocate func(size int) []byte) (err error) {
	f.stored, err = s.read(allocate(s.available(f.head.PayloadLength)))
	if err == nil && len(f.stored) < f.head.PayloadLength {
		s.gap(f.head.Offset, f.head.CheckPayload(f.stored))
		return io.EOF
	}
	return err
}

func newBuffer(size int) []byte { return make([]byte, size) }

// Reject passes over the latest frame, which a fault makes useless as it stands.
// A segment's payload is kept, since the index may have its records.
func (s *Scanner) Reject(f *Frame, fault error) error {
	s.gap(f.head.Offset, fault)
	offset := s.offset
	err := s.ReadPayload(f, newBuffer)
	if err == nil && f.Kind() == format.SegmentFrame {
		s.spool.Keep(f.stored, offset)
	}
	return err
}

func (s *Scanner) skip(f *Frame) error {
	if err := s.ReadPayload(f, newBuffer); err != nil {
		return err
	}
	if _, fault := f.Payload(); fault != nil {
		s.job.Damage(fault)
	}
	return nil
}
