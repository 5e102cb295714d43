package frame

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// Scanner reads an archive's frames in order, and tells the job of the damage
// that it passes. Past a damaged head it searches for the next one that knows
// its own offset, which the frames of an archive stored inside this one do not.
type Scanner struct {
	skipped sniff.ZeroDetector // gets what search passes over

	reader     *Reader
	job        *job.Job
	storedOnly bool // nothing is decrypted, so no key is needed

	input    io.Closer
	in       *bufio.Reader
	offset   int64 // of the next byte of in
	size     int64 // of the archive, or the largest int64 if that is unknown
	isHealed bool  // in reads the image that parity has given

	gaps    int    // how often something was passed over as damaged
	lastGap error  // the fault of the latest
	ended   bool   // the footer has been passed
	front   []byte // the latest frame's head and table, as stored
	layout
}

// Scan reads the header, and returns a Scanner that must be closed. If there is
// no huffar header, the input is searched for frames: all of it if it is known
// to be an archive, or else as far as one damaged frame could reach.
func (r *Reader) Scan(knownArchive bool) (*Scanner, error) {
	s := r.newScanner()
	if err := s.start(knownArchive); err != nil {
		s.Close()
		return nil, err
	}
	if !r.hasEnds {
		r.features = s.features()
	}
	return s, nil
}

func (r *Reader) newScanner() *Scanner {
	s := &Scanner{reader: r, job: r.job, size: cmp.Or(r.size, math.MaxInt64)}
	input := r.src.FromStart()
	s.input, s.in = input, bufio.NewReaderSize(input, 33<<10)
	if r.key != nil {
		s.sealing = sealed
	}
	if image := r.healer.image.Load(); image != nil {
		s.switchTo(image, 0)
	}
	return s
}

// Close ends the reading.
func (s *Scanner) Close() error { return s.input.Close() }

// retry reports whether parity has something to set against a fault. If so, the
// scan goes on from offset in the mended archive, and stays there.
func (s *Scanner) retry(offset int64, fault error) bool {
	if s.isHealed {
		return false
	}
	image := s.reader.healer.heal(fault)
	if image != nil {
		s.switchTo(image, offset)
	}
	return s.isHealed
}

func (s *Scanner) switchTo(image *parity.Image, offset int64) {
	s.offset, s.size, s.isHealed = image.Resume(offset), image.Size(), true
	s.in = bufio.NewReaderSize(io.NewSectionReader(image, s.offset, s.size-s.offset), s.in.Size())
}

// damage reports a fault that costs no frame, unless parity makes up for it.
func (s *Scanner) damage(fault error) {
	if image := s.reader.healer.heal(fault); image == nil || !image.IsWhole() {
		s.job.Damage(fault)
	}
}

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
	features, fault := format.ParseHeader(b)
	if err == nil && fault != nil { // only then is it worth waiting on a pipe for more
		b, err = s.peek(sniff.MagicSize)
	}
	if has, known := startsWithParity(b); s.reader.src.IsStream() && !s.isHealed && (has || !known) {
		s.reader.healer.recorder = &recorder{stream: s.in}
		s.in = bufio.NewReaderSize(s.reader.healer.recorder, s.in.Size())
	}
	if s.retry(0, cmp.Or(err, job.ErrorAt(0, fault))) {
		return s.start(knownArchive)
	}
	switch {
	case err != nil:
		return err
	case errors.Is(fault, format.ErrNotArchive):
		return s.startWithoutMagic(knownArchive)
	case errors.Is(fault, format.ErrDamaged):
		s.job.Damage(job.ErrorAt(0, fault))
	case fault != nil:
		return job.ErrorAt(0, fault)
	default:
		if err := s.noteHeader(features); err != nil {
			return err
		}
	}
	_, err = s.read(make([]byte, format.HeaderSize))
	return err
}

func (s *Scanner) startWithoutMagic(knownArchive bool) error {
	b, err := s.peek(sniff.MagicSize)
	if err != nil {
		return err
	}
	limit := int64(math.MaxInt64)
	if !knownArchive {
		if what := sniff.Diagnose(b); what != nil && !framesFollow(b) {
			return job.ErrorAt(-1, what)
		}
		limit = 2 * (format.MaxTable + format.MaxSegment)
	}
	start, err := s.peek(sniff.DescribeSize)
	if err != nil {
		return err
	}
	start = bytes.Clone(start)
	switch found, err := s.search(limit); {
	case err != nil:
		return err
	case !found:
		return job.ErrorAt(-1, s.describe(start))
	case s.offset == int64(format.HeaderSize):
		s.job.Damage(job.ErrorAt(0, errNoMagic))
	default:
		s.gap(0, errNoMagic)
	}
	return nil
}

// describe says what a file looks like, after a search that has found no frame.
func (s *Scanner) describe(start []byte) error {
	rest, _ := s.in.Peek(s.in.Buffered())
	_, _ = s.skipped.Write(rest)
	return sniff.Describe(start, !s.skipped.SawData)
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
		s.reader.spool.Keep(b[:skip], s.offset)
		_, _ = s.skipped.Write(b[:skip])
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

// Next returns the next segment, page, page table or footer whose head and table
// hold, or io.EOF. Its table is good until the next call. If it has a payload,
// ReadPayload or Reject comes next. Other frames are checked and passed over.
func (s *Scanner) Next() (*Frame, error) {
	for {
		f, fault, err := s.nextStored()
		switch {
		case err != nil:
			return nil, err
		case errors.Is(fault, format.ErrTruncated):
			s.gap(f.head.Offset, fault)
			return nil, io.EOF
		case fault == nil:
			fault = s.admit(f)
		}
		if fault == nil && f.head.PayloadLength == 0 {
			s.checkParity(f)
		}
		switch {
		case fault != nil:
			err = s.refuse(f, fault)
		case f.Kind().Skippable():
			err = s.skip(f)
		case f.Kind() != format.KeysFrame:
			return f, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

// nextStored reads the next head and its table, and returns the fault of that.
func (s *Scanner) nextStored() (f *Frame, fault, err error) {
	head, err := s.nextHead()
	if err != nil {
		return nil, nil, err
	}
	length := s.available(format.HeadSize + head.TableLength)
	s.front, err = s.read(slices.Grow(s.front[:0], length)[:length])
	if err == nil {
		f = &Frame{reader: s.reader, features: s.features(), head: head, table: s.front[min(format.HeadSize, len(s.front)):]}
		fault = head.CheckTable(f.table)
	}
	if s.retry(head.Offset, cmp.Or(err, job.ErrorAt(head.Offset, fault))) {
		return s.nextStored()
	}
	s.ended = head.Kind == format.FooterFrame
	return f, fault, err
}

// nextHead moves to the next valid head, and leaves it unread.
func (s *Scanner) nextHead() (format.Head, error) {
	for {
		b, err := s.peek(format.HeadSize)
		head, fault := format.ParseHead(b, s.offset)
		switch {
		case !s.ended && s.retry(s.offset, cmp.Or(err, job.ErrorAt(s.offset, fault))):
			continue
		case err != nil:
			return head, err
		case fault != nil && !job.IsDamage(fault):
			return head, job.ErrorAt(s.offset, fault)
		case s.ended:
			return head, s.finish(len(b) > 0)
		case fault == nil:
			return head, nil
		}
		s.gap(s.offset, fault)
		if errors.Is(fault, format.ErrTruncated) {
			return head, io.EOF
		}
		found, err := s.search(math.MaxInt64)
		if !found {
			return head, cmp.Or(err, io.EOF)
		}
	}
}

// finish reports any trailer that is not yet known, and returns io.EOF.
func (s *Scanner) finish(hasTrailer bool) error {
	if !hasTrailer || s.offset >= s.size {
		return io.EOF
	}
	t, err := readTrailer(s.job.Context(), s.in, s.offset)
	if err != nil {
		return err
	}
	s.size = s.offset
	if fault := s.reader.reportTrailer(t, s.features()); fault != nil {
		s.job.Damage(fault)
	}
	return io.EOF
}

// ReadPayload reads the payload of the latest frame into a buffer from allocate.
// If the archive ends within, it returns io.EOF, and the frame has what there was.
func (s *Scanner) ReadPayload(f *Frame, allocate func(size int) []byte) (err error) {
	offset, length := s.offset, f.head.PayloadLength
	cutOff := func() error { return job.ErrorAt(f.head.Offset, f.head.CheckPayload(nil)) }
	if s.available(length) < length {
		s.retry(offset, cutOff())
	}
	var room []byte
	if n := s.available(length); f.head.Kind.Sealed() && s.reader.src.IsStream() {
		room = allocate(2 * n) // Keep may want the ciphertext once it has been opened
		room, f.spare = room[:n], room[n:]
	} else {
		room = allocate(n)
	}

	f.stored, err = s.read(room)
	if (err != nil || len(f.stored) < len(room)) && s.retry(offset, cmp.Or(err, cutOff())) {
		f.stored, err = s.read(room)
	}
	switch {
	case err != nil:
		return err
	case len(f.stored) < length:
		s.gap(f.head.Offset, f.head.CheckPayload(f.stored))
		return io.EOF
	case length > 0:
		s.checkParity(f)
	}
	return nil
}

func newBuffer(size int) []byte { return make([]byte, size) }

// Reject passes over the latest frame, which a fault makes useless as it stands.
func (s *Scanner) Reject(f *Frame, fault error) error {
	s.gap(f.head.Offset, fault)
	return s.setAside(f)
}

// setAside keeps a segment's payload, since the index may have its records.
func (s *Scanner) setAside(f *Frame) error {
	err := s.ReadPayload(f, newBuffer)
	if err == nil && f.Kind() == format.SegmentFrame {
		s.reader.Keep(f)
	}
	return err
}

// skip checks a skippable frame's payload. The mended archive may lack the frame,
// so after any trouble the scan goes back to its head.
func (s *Scanner) skip(f *Frame) (err error) {
	f.stored, err = s.read(make([]byte, s.available(f.head.PayloadLength)))
	fault := f.head.CheckPayload(f.stored)
	switch {
	case s.retry(f.head.Offset, cmp.Or(err, job.ErrorAt(f.head.Offset, fault))):
	case err != nil:
		return err
	case errors.Is(fault, format.ErrTruncated):
		s.gap(f.head.Offset, fault)
		return io.EOF
	case fault != nil:
		s.job.Damage(job.ErrorAt(f.head.Offset, fault))
		s.parity = nil
	case len(f.stored) > 0:
		s.checkParity(f)
	}
	return nil
}
