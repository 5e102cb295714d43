package frame

import (
	"bytes"
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/format"
)

// Pass is one pass over all frames, whose one goroutine is spared what others can
// do. In a local file it keeps its Scanner some frames ahead: their tables are
// parsed meanwhile, and their payloads are read only by whoever checks them.
//
// Elsewhere it is just the Scanner. A stream can't pass over a payload, a remote
// one would cost a request, and parity needs the scan to see all bytes and errors.
type Pass struct {
	scanner *Scanner
	depth   int // of the queue; 0 if it doesn't run ahead
	queue   []scanned
	err     error // what the Scanner has ended with

	gaps    int // as far as the frames given out
	lastGap error
}

// scanned is a result of the Scanner that has yet to be given out.
type scanned struct {
	frame *Frame // nil at the end
	gap   error  // the latest fault between the frame before and this one, or nil
}

// StartPass is Scan for a Pass.
func (r *Reader) StartPass(knownArchive bool) (*Pass, error) {
	s, err := r.Scan(knownArchive)
	if err != nil {
		return nil, err
	}
	p := &Pass{scanner: s}
	p.gaps, p.lastGap = s.Gaps()
	if r.src.Traits().CheapReads && s.header != nil && parity.Share(*s.header) == 0 && !s.isHealed {
		p.depth = min(r.job.Threads(), 8) // the tables of a hostile archive can be 16 MB each
	}
	return p, nil
}

// Close ends the reading.
func (p *Pass) Close() error {
	for _, next := range p.queue {
		if next.frame != nil && next.frame.parsed != nil {
			<-next.frame.parsed
		}
	}
	return p.scanner.Close()
}

// Offset is [Scanner.Offset].
func (p *Pass) Offset() int64 { return p.scanner.Offset() }

// Gaps is [Scanner.Gaps].
func (p *Pass) Gaps() (count int, last error) {
	if p.depth == 0 {
		return p.scanner.Gaps()
	}
	return p.gaps, p.lastGap
}

// Next is [Scanner.Next].
func (p *Pass) Next() (*Frame, error) {
	if p.depth == 0 {
		return p.scanner.Next()
	}
	for p.err == nil && len(p.queue) <= p.depth {
		p.scan()
	}
	if len(p.queue) == 0 {
		return nil, p.err
	}
	next := p.queue[0]
	p.queue = p.queue[1:]
	if next.gap != nil {
		p.gaps, p.lastGap = p.gaps+1, next.gap
	}
	if next.frame == nil {
		return nil, p.err
	}
	return next.frame, nil
}

func (p *Pass) scan() {
	s := p.scanner
	var next scanned
	before, _ := s.Gaps()
	next.frame, p.err = s.Next()
	if after, last := s.Gaps(); after > before {
		next.gap = last
	}
	p.queue = append(p.queue, next)
	f := next.frame
	if f == nil {
		return
	}

	f.table = bytes.Clone(f.table)
	if f.Kind() <= format.PageFrame {
		f.parsed = make(chan struct{})
		go func() {
			defer close(f.parsed)
			f.records, f.recordsErr = f.parseRecords()
		}()
	}
	f.unread = s.passOver(f.head.PayloadLength)
	if f.unread < f.head.PayloadLength {
		p.err = io.EOF
	}
}

// passOver moves on by length, or to the end, and returns how far that is.
func (s *Scanner) passOver(length int) int {
	length = s.available(length)
	if length <= s.in.Buffered() {
		s.discard(length)
		return length
	}
	s.offset += int64(length)
	s.in.Reset(io.NewSectionReader(s.reader.src, s.offset, s.size-s.offset))
	return length
}

// ReadPayload is [Scanner.ReadPayload], but allocate may be called only by [Frame.Payload].
func (p *Pass) ReadPayload(f *Frame, allocate func(size int) []byte) error {
	if p.depth == 0 {
		return p.scanner.ReadPayload(f, allocate)
	}
	f.allocate = allocate
	if f.unread < f.head.PayloadLength {
		p.gap(f, f.head.CheckPayload(nil))
		return io.EOF
	}
	return nil
}

// Reject is [Scanner.Reject]. A frame without a payload need not be the latest.
func (p *Pass) Reject(f *Frame, fault error) error {
	if p.depth == 0 {
		return p.scanner.Reject(f, fault)
	}
	p.gap(f, fault)
	return p.ReadPayload(f, nil)
}

func (p *Pass) gap(f *Frame, fault error) {
	p.scanner.gap(f.head.Offset, fault)
	p.gaps, p.lastGap = p.gaps+1, p.scanner.lastGap
}
