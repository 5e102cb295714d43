package frame

import (
	"context"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/scratch"
)

// Reader fetches the frames of one archive. Of a stream, it has only the payloads
// that were kept while it was scanned. It is safe for concurrent use.
type Reader struct {
	job  *job.Job
	src  *medium.Input
	keys keys.Policy
	in   *repairingReader
	kept *scratch.File // nil unless src is a stream
	raw  io.ReaderAt   // src or kept

	// These are set by ReadEnds or a Scanner, before any frame that needs them is given out.
	unlocked                  // the zero value until there is a key
	features  format.Features // the footer's if in.hasEnds, and else the header's
	increment Increment
}

// NewReader returns a Reader that must be closed, which leaves src open. It tells
// the job if it has to use the archive's parity.
func NewReader(j *job.Job, src *medium.Input, policy keys.Policy) *Reader {
	r := &Reader{job: j, src: src, keys: policy, in: newRepairingReader(j, src), raw: src}
	if src.IsStream() {
		r.kept = new(scratch.File)
		r.raw = r.kept
	}
	return r
}

// OutliveJob keeps the Reader usable after its job is closed.
func (r *Reader) OutliveJob() { r.in.ctx = context.WithoutCancel(r.in.ctx) }

// Close discards the scratch files.
func (r *Reader) Close() error { return errors.Join(r.kept.Close(), r.in.close()) }

// Features returns the archive's. They are valid after ReadEnds or Scan.
func (r *Reader) Features() format.Features { return r.features }

// IsSealed reports whether the archive is encrypted. It is valid after ReadEnds or Scan.
func (r *Reader) IsSealed() bool { return isSealed(r.features) }

// IsSliced reports whether the archive may have slices. It is valid after ReadEnds or Scan.
func (r *Reader) IsSliced() bool { return isSliced(r.features) }

func isSealed(features format.Features) bool { return features.Required&format.Sealed != 0 }
func isSliced(features format.Features) bool { return features.Required&format.Sliced != 0 }

// read fetches the frame that should lie at span.
func (r *Reader) read(span format.Span, kind format.FrameKind) (*Frame, error) {
	region, err := r.Fetch(span.Offset, make([]byte, span.Length))
	if err != nil {
		return nil, err
	}
	return region.Frame(span, kind)
}

// Region is stored bytes that hold one frame or several. The zero value is empty.
type Region struct {
	reader *Reader
	offset int64
	stored []byte
}

// Fetch fills room from offset on, as far as the archive goes, with one read.
func (r *Reader) Fetch(offset int64, room []byte) (Region, error) {
	stored, err := r.in.fill(r.raw, room, offset)
	return Region{r, offset, stored}, err
}

// Holds reports whether all of span is in the region.
func (s Region) Holds(span format.Span) bool {
	return span.Offset >= s.offset && span.Offset+span.Length <= s.offset+int64(len(s.stored))
}

// part returns what the region has of span, which starts no earlier than it does.
func (s Region) part(span format.Span) []byte {
	length := int64(len(s.stored))
	start := span.Offset - s.offset
	return s.stored[min(start, length):min(start+span.Length, length)]
}

// Frame returns the frame that should lie at span.
func (s Region) Frame(span format.Span, kind format.FrameKind) (f *Frame, err error) {
	err = s.reader.in.check(s.part(span), span.Offset, span.Offset, func(stored []byte) (fault error) {
		f, fault = s.reader.split(stored, span, kind)
		return fault
	})
	if err == nil {
		err = s.reader.openTable(f)
	}
	return f, job.ErrorAt(span.Offset, err)
}

// split checks the head and the table of the frame that should lie at span.
func (r *Reader) split(stored []byte, span format.Span, kind format.FrameKind) (*Frame, error) {
	if r.key != nil && kind <= format.PageTableFrame {
		kind += format.KeysFrame
	}
	head, err := format.ParseHead(stored, span.Offset)
	if err != nil {
		return nil, err
	}
	if head.Kind != kind || head.Span() != span {
		return nil, job.Broken(47, "the frame here is not the one that the index points to")
	}
	tableEnd := min(len(stored), format.HeadSize+head.TableLength)
	f := &Frame{reader: r, features: r.features, head: head, table: stored[format.HeadSize:tableEnd], stored: stored[tableEnd:]}
	return f, head.CheckTable(f.table)
}

// Payload returns what there is of the payload of the segment at span. It counts
// length back from the end, and so needs neither head nor table. It checks no CRC,
// and its only fault is [Unauthentic]. It may be called only once.
func (s Region) Payload(span format.Span, length int64) (payload []byte, fault error) {
	isSealed, storedLength := s.reader.key != nil && length > 0, length
	if isSealed {
		storedLength = min(int64(format.SealedLength(int(length))), span.Length)
	}
	payload = s.part(format.Span{Offset: span.Offset + span.Length - storedLength, Length: storedLength})
	if isSealed { // without the CRC, a failure may be an accident
		payload, fault = s.reader.openPayload(span.Offset, payload, int(length), nil)
	}
	if unauthentic, ok := errors.AsType[*Unauthentic](fault); ok {
		unauthentic.fault = seal.Broken(8, "a frame's packed data fails authentication")
	}
	return payload, job.ErrorAt(span.Offset, fault)
}

// Keep saves a scanned frame's payload, so that it can be fetched. Only a stream needs
// that. It saves the stored bytes, so of a sealed archive only ciphertext.
func (r *Reader) Keep(f *Frame) { r.kept.Keep(f.stored, f.payloadOffset()) }

// disagree reports whether a header and a footer break rule C52.
func disagree(a, b format.Features) bool {
	return (a.Required^b.Required)&(format.Sliced|format.Recoded) != 0
}
