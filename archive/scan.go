package archive

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/huffar/huffar/format"
)

// scanner reads an archive's frames in order. Past a damaged head it searches
// for the next one that knows its own offset, which the frames of an archive
// stored inside this one do not.
type scanner struct {
	in     *bufio.Reader
	offset int64
	size   int64 // of the archive, if that is known
	report *reporter
	spool  *spool // gets the bytes that may be of a segment whose records are lost

	gaps  int   // how often something was passed over as damaged
	fault error // the latest such fault
	ended bool  // the footer has been passed
	table []byte
}

func newScanner(r io.Reader, size int64, report *reporter, spool *spool) *scanner {
	return &scanner{in: bufio.NewReaderSize(r, 32<<10), size: cmp.Or(size, math.MaxInt64), report: report, spool: spool}
}

// available cuts a claimed length to what the archive can still hold.
func (s *scanner) available(length int) int { return int(max(0, min(int64(length), s.size-s.offset))) }

func (s *scanner) damage(offset int64, err error) {
	s.gaps, s.fault = s.gaps+1, errorAt(offset, err)
	s.report.damage(s.fault)
}

// peek returns fewer than n bytes only at the end.
func (s *scanner) peek(n int) ([]byte, error) {
	b, err := s.in.Peek(n)
	if err != nil && err != io.EOF {
		return nil, errorAt(s.offset+int64(len(b)), err)
	}
	return b, nil
}

// discard passes over bytes that peek has returned.
func (s *scanner) discard(n int) {
	n, _ = s.in.Discard(n)
	s.offset += int64(n)
}

// read fills as much of p as the archive has, and returns that.
func (s *scanner) read(p []byte) ([]byte, error) {
	for n := 0; n < len(p); {
		got, err := s.in.Read(p[n:])
		n, s.offset = n+got, s.offset+int64(got)
		if err == io.EOF {
			return p[:n], nil
		}
		if err != nil {
			return nil, errorAt(s.offset, err)
		}
	}
	return p, nil
}

// start reads the header. If that is no huffar header, the input is searched for
// frames: all of it if it is known to be an archive, or else as far as one
// damaged frame could reach.
func (s *scanner) start(known bool) error {
	b, err := s.peek(format.HeaderSize)
	if err != nil {
		return err
	}
	switch err = format.CheckHeader(b); {
	case errors.Is(err, ErrDamaged):
		s.report.damage(errorAt(0, err))
		fallthrough
	case err == nil:
		s.discard(format.HeaderSize)
		return nil
	case !errors.Is(err, ErrNotArchive):
		return errorAt(0, err)
	}

	notArchive := err
	if b, err = s.peek(sniffSize); err != nil {
		return err
	}
	if !known && !framesFollow(b) {
		if what := diagnose(b); what != nil {
			return errorAt(-1, what)
		}
	}
	limit := int64(2 * (format.MaxTable + format.MaxSegment))
	if known {
		limit = math.MaxInt64
	}
	switch found, err := s.search(limit); {
	case err != nil:
		return err
	case !found:
		return errorAt(-1, notArchive)
	case s.offset == int64(format.HeaderSize):
		s.report.damage(errorAt(0, errNoMagic))
	default:
		s.damage(0, errNoMagic)
	}
	return nil
}

var errNoMagic = damaged(1, "the header lacks the magic bytes")

// framesFollow reports whether a frame lies where the first one should.
func framesFollow(start []byte) bool {
	_, err := format.ParseHead(start[min(len(start), format.HeaderSize):], int64(format.HeaderSize))
	return !isDamage(err)
}

// search moves to the next valid head, if there is one before limit.
func (s *scanner) search(limit int64) (found bool, err error) {
	for s.offset < limit {
		b, err := s.peek(s.in.Size())
		if err != nil || len(b) < format.HeadSize {
			return false, err
		}
		skip := 0
		for last := len(b) - format.HeadSize; skip <= last; skip++ {
			i := bytes.Index(b[skip:], []byte(format.Marker))
			if skip += i; i < 0 || skip > last {
				skip = last + 1
				break
			}
			if _, err := format.ParseHead(b[skip:], s.offset+int64(skip)); !isDamage(err) {
				found = true
				break
			}
		}
		s.spool.keep(b[:skip], s.offset)
		if s.discard(skip); found {
			return true, nil
		}
	}
	return false, nil
}

// next returns the next frame whose head and table hold, or io.EOF. The caller
// then reads or skips the payload. The table is good until the next call.
func (s *scanner) next() (format.Head, []byte, error) {
	for {
		head, err := s.nextHead()
		if err != nil {
			return head, nil, err
		}
		s.ended = head.Kind == format.FooterFrame
		length := s.available(head.TableLength)
		s.table = slices.Grow(s.table[:0], length)
		table, err := s.read(s.table[:length])
		if err != nil {
			return head, nil, err
		}
		fault := head.CheckTable(table)
		if fault == nil {
			return head, table, nil
		}
		if s.damage(head.Offset, fault); errors.Is(fault, ErrTruncated) {
			return head, nil, io.EOF
		}
		if _, err := s.skipPayload(head); err != nil {
			return head, nil, err
		}
	}
}

func (s *scanner) nextHead() (format.Head, error) {
	for {
		b, err := s.peek(format.HeadSize)
		if err != nil {
			return format.Head{}, err
		}
		head, err := format.ParseHead(b, s.offset)
		switch {
		case err != nil && !isDamage(err):
			return head, errorAt(s.offset, err)
		case s.ended:
			if len(b) > 0 {
				s.report.damage(errorAt(s.offset, damaged(16, "there are bytes after the footer")))
			}
			return head, io.EOF
		case err == nil:
			s.discard(format.HeadSize)
			return head, nil
		}
		if s.damage(s.offset, err); errors.Is(err, ErrTruncated) {
			return head, io.EOF
		}
		if found, err := s.search(math.MaxInt64); !found {
			return head, cmp.Or(err, io.EOF)
		}
	}
}

// skipPayload passes over the payload of a frame that can't be used as it
// stands, and returns it. It returns io.EOF if the archive ends within.
func (s *scanner) skipPayload(head format.Head) ([]byte, error) {
	offset := s.offset
	payload, err := s.read(make([]byte, s.available(head.PayloadLength)))
	if err != nil {
		return nil, err
	}
	if len(payload) < head.PayloadLength {
		s.damage(head.Offset, head.CheckPayload(payload))
		return nil, io.EOF
	}
	if head.Kind == format.SegmentFrame {
		s.spool.keep(payload, offset)
	}
	return payload, nil
}
