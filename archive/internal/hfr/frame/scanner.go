package frame

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"sync"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/hfr/frame/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// Scanner reads an archive's frames in order, and tells the job of the damage that
// it passes. After a damaged head it searches for the next one that states its own
// offset, which the frames of an archive stored inside this one do not.
type Scanner struct {
	reader     *Reader
	job        *job.Job
	in         *repairingReader
	raw        io.ReaderAt // the input, or a stream.Forward of it
	stream     io.Closer   // nil unless raw is a stream.Forward
	storedOnly bool        // nothing is decrypted, so no key is needed

	offset      int64 // of the next frame
	hasFooter   bool  // the footer has been passed
	err         error // what the scan has ended with
	gaps        int   // how often frames may have been missed
	lastGap     error // the fault of the latest time
	firstGap    int64 // the lowest offset of those
	indexOffset int64 // of the first frame after the segments; 0 until it is reached
	rules

	depth   int      // how many frames to prefetch
	queue   []*Frame // scanned, but not yet returned
	parsing sync.WaitGroup
}

// scanBuffer is how much of the input a search looks at in one step.
const scanBuffer = 33 << 10

// Scan reads the header, and returns a Scanner that must be closed. If there is
// no huffar header, the input is searched for frames: all of it if it is known
// to be an archive, or else as far as one damaged frame could reach.
func (r *Reader) Scan(knownArchive bool) (*Scanner, error) {
	s := &Scanner{reader: r, job: r.job, in: r.in, raw: r.src}
	if r.key != nil {
		s.sealing = sealed
	}
	if !r.src.Traits().CheapReads {
		s.openStream()
	}
	if err := s.readHeader(knownArchive); err != nil {
		s.Close()
		return nil, err
	}
	if !r.in.hasEnds {
		r.features = s.features()
	}
	return s, nil
}

// openStream reads the input in one go, and records a stream unless it is known to have no parity.
func (s *Scanner) openStream() {
	src, has, known := s.reader.src, false, true
	if src.IsStream() {
		start, _ := src.Peek(format.HeaderSize) // a failure comes again
		if format.CheckHeader(start) != nil {   // only then is it worth waiting on a pipe for more
			start, _ = src.Peek(sniff.MagicSize)
		}
		has, known = startsWithParity(start)
	}
	all := src.FromStart()
	s.stream = all
	var in io.Reader = all
	if has || !known {
		s.in.recorder = stream.NewRecorder(all)
		in = s.in.recorder
	}
	s.raw = stream.NewForward(in, scanBuffer)
}

// Prefetch keeps the scan some frames ahead of Next where the input allows, and parses their
// tables in the background. That relieves the one goroutine that takes the frames in order.
func (s *Scanner) Prefetch() {
	if s.defersPayloads() {
		s.depth = min(s.job.Threads(), 8) // the tables of a hostile archive can be 16 MB each
	}
}

// defersPayloads reports whether payloads can be read out of order, by whoever checks them.
func (s *Scanner) defersPayloads() bool { return s.stream == nil && s.parity == nil }

// Close ends the reading.
func (s *Scanner) Close() {
	s.parsing.Wait()
	if s.stream != nil {
		_ = s.stream.Close() // nothing was written
	}
}

// Offset returns how many bytes have been scanned.
func (s *Scanner) Offset() int64 { return s.offset }

// LastGap returns the latest fault at which frames may have been missed, or nil.
func (s *Scanner) LastGap() error { return s.lastGap }

func (s *Scanner) gap(offset int64, fault error) {
	if s.gaps == 0 || offset < s.firstGap {
		s.firstGap = offset
	}
	s.gaps++
	s.lastGap = job.ErrorAt(offset, fault)
	s.job.Damage(s.lastGap)
	if errors.Is(fault, format.ErrTruncated) {
		s.err = io.EOF
	}
}

// peek returns the next n bytes, or fewer at the end.
func (s *Scanner) peek(n int) ([]byte, error) {
	return s.in.fill(s.raw, make([]byte, s.in.available(s.offset, n)), s.offset)
}

func (s *Scanner) readHeader(knownArchive bool) error {
	header, err := s.peek(format.HeaderSize)
	if err != nil {
		return err
	}
	var features format.Features
	switch fault := s.in.check(header, 0, 0, func(b []byte) (fault error) {
		features, fault = format.ParseHeader(b)
		return fault
	}); {
	case errors.Is(fault, format.ErrNotArchive):
		return s.startWithoutMagic(knownArchive)
	case errors.Is(fault, format.ErrDamaged):
		s.job.Damage(job.ErrorAt(0, fault))
	case fault != nil:
		return job.ErrorAt(0, fault)
	default:
		err = s.noteHeader(features)
	}
	s.offset = int64(format.HeaderSize)
	return err
}

func (s *Scanner) startWithoutMagic(knownArchive bool) error {
	start, err := s.peek(sniff.DescribeSize)
	if err != nil {
		return err
	}
	limit := int64(math.MaxInt64)
	if !knownArchive {
		if what := sniff.Diagnose(start); what != nil && !framesFollow(start) {
			return job.ErrorAt(-1, what)
		}
		limit = 2 * (format.MaxTable + format.MaxSegment)
	}
	var zeros sniff.ZeroDetector
	switch found, err := s.search(limit, &zeros); {
	case err != nil:
		return err
	case !found:
		return job.ErrorAt(-1, sniff.Describe(start, !zeros.SawData))
	case s.offset == int64(format.HeaderSize):
		s.job.Damage(job.ErrorAt(0, errNoMagic))
	default:
		s.gap(0, errNoMagic)
	}
	return nil
}

// search moves to the next valid head, if there is one before limit. It writes the bytes that it looks at to seen.
func (s *Scanner) search(limit int64, seen io.Writer) (found bool, err error) {
	room := make([]byte, scanBuffer)
	for !found && s.offset < limit {
		b, err := s.in.fill(s.raw, room[:s.in.available(s.offset, len(room))], s.offset)
		_, _ = seen.Write(b)
		if err != nil || len(b) < format.HeadSize {
			return false, err
		}
		var skip int
		skip, found = findHead(b, s.offset)
		s.reader.kept.Keep(b[:skip], s.offset)
		s.offset += int64(skip)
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

// Next returns the next segment, page, page table or footer whose head and table are intact,
// or io.EOF. For a segment, call ReadPayload or Reject next. Other frames are checked and skipped.
func (s *Scanner) Next() (*Frame, error) {
	for gaps := s.gaps; s.err == nil && len(s.queue) <= s.depth; {
		f, err := s.step()
		if err != nil {
			s.err = err
		}
		if f == nil {
			continue
		}
		f.AfterGap = s.gaps > gaps
		gaps = s.gaps
		if s.depth > 0 && f.Kind() <= format.PageFrame {
			f.parseRecords = sync.OnceValues(f.parseTable)
			s.parsing.Go(func() { _, _ = f.parseRecords() })
		}
		s.queue = append(s.queue, f)
	}
	if len(s.queue) == 0 {
		return nil, s.err
	}
	f := s.queue[0]
	s.queue = s.queue[1:]
	return f, nil
}

// step moves past one frame or one gap. It returns the frame if Next should.
func (s *Scanner) step() (*Frame, error) {
	image := s.in.image.Load()
	if s.hasFooter {
		if image != nil || s.offset >= s.in.srcSize { // a repair has reported any trailer
			return nil, io.EOF
		}
		return nil, cmp.Or(s.in.reportTrailer(s.raw, s.offset, parity.Share(s.features()) > 0), io.EOF)
	}
	if image != nil {
		s.offset = image.Resume(s.offset)
	}
	f, fault, err := s.readFrame()
	s.in.repair(job.ErrorAt(s.offset, fault))
	switch {
	case s.in.image.Load() != image:
		return nil, nil // the next step reads this frame from the repaired image, if that has it
	case err != nil:
		return nil, err
	case f == nil && !job.IsDamage(fault):
		return nil, job.ErrorAt(s.offset, fault)
	case f == nil:
		s.gap(s.offset, fault)
		if found, err := s.search(math.MaxInt64, io.Discard); !found {
			return nil, cmp.Or(err, io.EOF)
		}
		return nil, nil
	}

	s.offset += int64(len(f.front) + f.available)
	s.hasFooter = f.head.Kind == format.FooterFrame
	if kind := f.Kind(); s.indexOffset == 0 && (kind == format.PageFrame || kind == format.PageTableFrame) {
		s.indexOffset = f.head.Offset
	}
	if fault == nil {
		fault = s.admit(f)
		if fault == nil {
			fault = s.admitIncrement(f)
		}
		s.checkCut(f)
	}
	switch {
	case errors.Is(fault, errLocked) && s.gaps > 0:
		// The gap has been reported. The index will have the records, once the second keys frame has come.
		return nil, s.setAside(f)
	case job.IsDamage(fault):
		return nil, s.Reject(f, fault)
	case fault != nil:
		return nil, errorAt(f.head.Offset, fault)
	case f.Kind() == format.SegmentFrame:
		return f, nil
	}
	_ = s.checkPayload(f) // any payload has been read
	s.checkParity(f)
	if f.Kind() > format.FooterFrame {
		return nil, nil
	}
	return f, nil
}

// readFrame reads the head and the table at the offset, and the payload of a skippable
// frame. It returns the fault of the head, with no frame, or that of the table.
func (s *Scanner) readFrame() (f *Frame, fault, err error) {
	b, err := s.peek(format.HeadSize)
	if err != nil {
		return nil, nil, err
	}
	head, fault := format.ParseHead(b, s.offset)
	if fault != nil {
		return nil, fault, nil
	}
	f = &Frame{reader: s.reader, features: s.features(), head: head}
	f.front, err = s.peek(format.HeadSize + head.TableLength)
	if err != nil {
		return nil, nil, err
	}
	f.table = f.front[min(format.HeadSize, len(f.front)):]
	fault = head.CheckTable(f.table)
	if !errors.Is(fault, format.ErrTruncated) {
		f.available = s.in.available(f.payloadOffset(), head.PayloadLength)
	}
	if fault == nil && head.Kind.Skippable() {
		err = s.loadPayload(f, make([]byte, f.available))
		_ = f.checkPayload() // damage to it starts a repair
	}
	return f, fault, err
}

func (s *Scanner) loadPayload(f *Frame, room []byte) (err error) {
	f.stored, err = s.in.fill(s.raw, room, f.payloadOffset())
	f.available = len(f.stored)
	return err
}

// checkPayload reports a payload's damage, and returns any error from reading it.
func (s *Scanner) checkPayload(f *Frame) error {
	err := f.checkPayload()
	if job.IsDamage(err) {
		s.job.Damage(job.ErrorAt(f.head.Offset, err))
		return nil
	}
	return err
}

// checkCut ends the scan if the archive ends within the frame's payload.
func (s *Scanner) checkCut(f *Frame) {
	if f.available < f.head.PayloadLength && s.err == nil {
		s.offset = f.payloadOffset() + int64(f.available)
		s.gap(f.head.Offset, f.head.CheckPayload(nil))
	}
}

// ReadPayload reads a segment's payload into a buffer from allocate, now or in
// [Frame.Payload]. If the archive ends within it, the frame has what there was.
func (s *Scanner) ReadPayload(f *Frame, allocate func(size int) []byte) error {
	if s.defersPayloads() {
		f.loadPayload = func() error { return s.loadPayload(f, allocate(f.available)) }
		return nil
	}
	var room []byte
	if f.head.Kind.Sealed() && s.reader.src.IsStream() {
		room = allocate(2 * f.available) // Keep may want the ciphertext after it has been decrypted
		f.spare = room[f.available:]
	} else {
		room = allocate(f.available)
	}
	if err := s.loadPayload(f, room[:f.available]); err != nil {
		return err
	}
	s.checkCut(f)
	s.checkParity(f)
	return nil
}

// Reject skips a frame that a fault makes useless.
func (s *Scanner) Reject(f *Frame, fault error) error {
	s.gap(f.head.Offset, fault)
	return s.setAside(f)
}

// setAside keeps a segment's payload from a stream, since the index may have its records.
func (s *Scanner) setAside(f *Frame) error {
	if f.Kind() != format.SegmentFrame || !s.reader.src.IsStream() || s.err != nil {
		return nil
	}
	err := s.ReadPayload(f, func(size int) []byte { return make([]byte, size) })
	s.reader.Keep(f)
	return err
}
