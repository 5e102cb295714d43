package frame

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/scratch"
)

var errNoMagic = job.Broken(1, "the header lacks the magic bytes")

// ErrFooter is the fault of a footer that holds, but is not true.
var ErrFooter = job.Broken(49, "the footer does not match the page table or the totals")

// Reader fetches the frames of one archive. Of a stream, it has only the payloads
// that were kept while it was scanned. It is safe for concurrent use.
type Reader struct {
	job    *job.Job
	src    *medium.Input
	keys   keys.Policy
	spool  *scratch.File // nil unless src is a stream
	at     io.ReaderAt   // src or spool
	size   int64         // of src, less any trailer that has been found
	healer healer

	// These are set by ReadEnds or a Scanner, before any frame that needs them is given out.
	unlocked                 // the zero value until there is a key
	features format.Features // the footer's if hasEnds, and else the header's
	hasEnds  bool

	isConfirmed  bool // the first frames have led to the page table
	hasOtherData atomic.Bool
}

// NewReader returns a Reader that must be closed, which leaves src open. It tells
// the job if it has to use the archive's parity.
func NewReader(j *job.Job, src *medium.Input, policy keys.Policy) *Reader {
	r := &Reader{job: j, src: src, keys: policy, at: src, size: src.Size(), healer: healer{ctx: j.Context(), job: j, src: src}}
	if src.IsStream() {
		r.spool = new(scratch.File)
		r.at = r.spool
	}
	return r
}

// OutliveJob keeps the Reader of use after its job is closed.
func (r *Reader) OutliveJob() { r.healer.ctx = context.WithoutCancel(r.healer.ctx) }

// Close discards what was kept of a stream or of a remote archive.
func (r *Reader) Close() error { return errors.Join(r.spool.Close(), r.healer.close()) }

// bytes returns where to read from, and the size of that if it is no stream's spool.
func (r *Reader) bytes() (at io.ReaderAt, size int64) {
	if image := r.healer.image.Load(); image != nil {
		return image, image.Size()
	}
	return r.at, r.size
}

// IsSealed reports whether the archive is encrypted. It comes after ReadEnds or Scan.
func (r *Reader) IsSealed() bool { return r.features.Required&format.Sealed != 0 }

// IsSliced reports whether the archive may have slices. It comes after ReadEnds or Scan.
func (r *Reader) IsSliced() bool { return isSliced(r.features) }

func isSliced(features format.Features) bool { return features.Required&format.Sliced != 0 }

var errHalfSliced = job.Broken(52, "only one of the header and the footer says that the archive is sliced")

// Ends is what the header, the footer and the page table say.
type Ends struct {
	format.Footer
	Pages []format.Page
	// HeaderFault is damage that costs nothing: a trailer, or damage to the header or a keys frame, which stand twice.
	HeaderFault error
}

// ReadEnds reads both ends of an archive that is no stream, and unlocks it. If the
// error is damage, [Reader.Explain] or a scan can tell more.
func (r *Reader) ReadEnds() (Ends, error) {
	ends, err := r.readEnds()
	if job.IsDamage(err) || r.src.Traits().TailFirst && ends.HeaderFault != nil {
		if trimmed, found, err := r.ReadOwnEnds(); found {
			return trimmed, err
		}
	}
	return r.healEnds(ends, err)
}

// ReadOwnEnds is ReadEnds for a file whose last bytes may not be its archive's. It
// reads every frame's head, and does nothing more unless it finds a trailer.
func (r *Reader) ReadOwnEnds() (ends Ends, found bool, err error) {
	t, found, err := r.trim()
	if !found || err != nil {
		return ends, found, err
	}
	r.unlocked = unlocked{}
	r.healer.indexedSize = 0
	ends, err = r.healEnds(r.readEnds())
	r.isConfirmed = true
	if fault := r.reportTrailer(t, r.features); fault != nil && err == nil && ends.HeaderFault == nil {
		ends.HeaderFault = fault
	} else if fault != nil {
		r.job.Damage(fault)
	}
	return ends, true, err
}

// healEnds takes the results of readEnds, and tries again if parity repairs their damage.
func (r *Reader) healEnds(ends Ends, err error) (Ends, error) {
	if r.healer.heal(cmp.Or(ends.HeaderFault, err)) != nil {
		r.unlocked = unlocked{}
		ends, err = r.readEnds()
	}
	r.hasEnds = err == nil
	if r.hasEnds {
		r.healer.indexedSize = r.size
	}
	return ends, err
}

func (r *Reader) readEnds() (ends Ends, err error) {
	var header *format.Features
	if !r.src.Traits().TailFirst { // the footer says the same, so a slow source is spared a request
		switch features, err := r.readHeader(); {
		case errors.Is(err, format.ErrNotArchive):
			ends.HeaderFault = job.ErrorAt(0, errNoMagic)
		case job.IsDamage(err):
			ends.HeaderFault = err
		case err != nil:
			return ends, err
		default:
			header = &features
		}
	}
	footerOffset, err := r.readFooter(&ends.Footer)
	if err != nil {
		return ends, err
	}

	if r.endsEarly(ends.PageTable) && archiveEnd(r.healer.ctx, r.src, r.size) < r.size {
		return ends, job.ErrorAt(footerOffset, ErrFooter)
	}

	switch isSealed := r.features.Required&format.Sealed != 0; {
	case header != nil && isSealed != (header.Required&format.Sealed != 0):
		return ends, job.ErrorAt(footerOffset, errMixed)
	case header != nil && isSliced(*header) != isSliced(r.features):
		return ends, job.ErrorAt(footerOffset, errHalfSliced)
	case isSealed:
		fault, err := r.unlockByFooter(keysSpan(ends.Footer), footerOffset)
		if err != nil {
			return ends, err
		}
		if header != nil {
			fault = cmp.Or(fault, job.ErrorAt(0, r.checkFeatures(*header, "the header")))
		}
		ends.HeaderFault = cmp.Or(ends.HeaderFault, fault, job.ErrorAt(footerOffset, r.checkFeatures(r.features, "the footer")))
	}

	f, err := r.Read(ends.PageTable, format.PageTableFrame)
	switch {
	case err != nil:
		return ends, err
	case f.totals != nil:
		ends.Totals = *f.totals
	case r.keys.CheckPlain() != nil:
		return ends, r.keys.CheckPlain()
	}
	ends.Pages, err = f.Pages()
	return ends, job.ErrorAt(ends.PageTable.Offset, err)
}

func (r *Reader) readHeader() (format.Features, error) {
	at, _ := r.bytes()
	header, err := medium.Fill(at, make([]byte, format.HeaderSize), 0)
	if err != nil {
		return format.Features{}, err
	}
	features, err := format.ParseHeader(header)
	return features, job.ErrorAt(0, err)
}

// readFooter also sets features.
func (r *Reader) readFooter(footer *format.Footer) (offset int64, err error) {
	at, size := r.bytes()
	last := format.Span{Offset: size - int64(format.FooterSize), Length: int64(format.FooterSize)}
	if !last.Within(size) {
		return 0, job.ErrorAt(size, format.ErrTruncated)
	}
	stored, err := medium.Fill(at, make([]byte, last.Length), last.Offset)
	if err != nil {
		return 0, err
	}
	f, err := r.split(stored, last, format.FooterFrame) // healing would move it, so that is left to ReadEnds
	if err != nil {
		return 0, err
	}
	*footer, err = f.Footer()
	if err == nil && !footer.PageTable.Within(last.Offset) {
		err = ErrFooter
	}
	r.features, _ = format.FooterFeatures(f.table)
	return last.Offset, job.ErrorAt(last.Offset, err)
}

func (r *Reader) headAt(offset int64) (format.Head, error) {
	region, err := r.Fetch(offset, make([]byte, format.HeadSize))
	if err != nil {
		return format.Head{}, err
	}
	head, err := format.ParseHead(region.stored, offset)
	return head, job.ErrorAt(offset, err)
}

// Read fetches the frame that should lie at span.
func (r *Reader) Read(span format.Span, kind format.FrameKind) (*Frame, error) {
	region, err := r.Fetch(span.Offset, make([]byte, span.Length))
	if err != nil {
		return nil, err
	}
	return region.Frame(span, kind)
}

// ReadRecords fetches only the table of the segment that should lie at span. It repairs only read errors.
func (r *Reader) ReadRecords(span format.Span) ([]format.Record, error) {
	region, err := r.Fetch(span.Offset, make([]byte, min(span.Length, 64<<10)))
	if head, fault := format.ParseHead(region.stored, span.Offset); fault == nil && format.HeadSize+head.TableLength > len(region.stored) {
		region, err = r.Fetch(span.Offset, make([]byte, format.HeadSize+head.TableLength))
	}
	if err != nil {
		return nil, err
	}
	kind := format.SegmentFrame
	if r.key != nil {
		kind = format.SealedSegmentFrame
	}
	f, err := r.split(region.stored, span, kind)
	if err == nil && kind.Sealed() {
		err = r.openTable(f)
	}
	if err != nil {
		return nil, err
	}
	return f.Records()
}

// Region is stored bytes that hold one frame or several. The zero value is empty.
type Region struct {
	reader *Reader
	offset int64
	stored []byte
}

// Fetch fills room from offset on, as far as the archive goes, with one read.
func (r *Reader) Fetch(offset int64, room []byte) (Region, error) {
	at, _ := r.bytes()
	stored, err := medium.Fill(at, room, offset)
	if image := r.healer.heal(err); image != nil {
		stored, err = medium.Fill(image, room, offset)
	}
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
func (s Region) Frame(span format.Span, kind format.FrameKind) (*Frame, error) {
	r, stored := s.reader, s.part(span)
	if r.key != nil && kind <= format.PageTableFrame {
		kind += format.KeysFrame
	}
	f, err := r.split(stored, span, kind)
	if image := r.healer.heal(err); image != nil {
		n, _ := image.ReadAt(stored, span.Offset)
		f, err = r.split(stored[:n], span, kind)
	}
	if err == nil && kind.Sealed() {
		err = job.ErrorAt(span.Offset, r.openTable(f))
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

// split checks the head and the table of the frame that should lie at span.
func (r *Reader) split(stored []byte, span format.Span, kind format.FrameKind) (*Frame, error) {
	head, err := format.ParseHead(stored, span.Offset)
	if err != nil {
		return nil, job.ErrorAt(span.Offset, err)
	}
	if head.Kind != kind || head.Span() != span {
		return nil, job.ErrorAt(span.Offset, job.Broken(47, "the frame here is not the one that the index points to"))
	}
	tableEnd := min(len(stored), format.HeadSize+head.TableLength)
	f := &Frame{reader: r, features: r.features, head: head, table: stored[format.HeadSize:tableEnd], stored: stored[tableEnd:]}
	return f, job.ErrorAt(span.Offset, head.CheckTable(f.table))
}

// Payload returns what there is of the payload of the segment at span. It counts
// length back from the end, and so needs neither head nor table. It checks no CRC,
// and its only fault is [Unopened]. It may be called only once.
func (s Region) Payload(span format.Span, length int64) (payload []byte, fault error) {
	isSealed, storedLength := s.reader.key != nil && length > 0, length
	if isSealed {
		storedLength = min(int64(format.SealedLength(int(length))), span.Length)
	}
	payload = s.part(format.Span{Offset: span.Offset + span.Length - storedLength, Length: storedLength})
	if isSealed {
		payload, fault = s.reader.openPayload(span.Offset, payload, int(length), nil)
	}
	if unopened, ok := errors.AsType[*Unopened](fault); ok { // without the CRC, it may be an accident
		unopened.fault = seal.Broken(8, "a frame's packed data fails authentication")
	}
	return payload, job.ErrorAt(span.Offset, fault)
}

// Keep makes a scanned frame's payload one that can be fetched. Only a stream needs
// that. What is kept is the stored bytes, so of a sealed archive only ciphertext.
func (r *Reader) Keep(f *Frame) { r.spool.Keep(f.stored, f.payloadOffset()) }

// Explain tells why ReadEnds met damage, without reading everything: it goes
// from head to head, to see if the archive is cut off or none at all.
func (r *Reader) Explain(damage error) error {
	start, err := r.src.Peek(sniff.MagicSize)
	if err != nil {
		return err
	}
	switch err := format.CheckHeader(start); {
	case errors.Is(err, format.ErrNotArchive) && framesFollow(start):
		return job.ErrorAt(0, errNoMagic)
	case errors.Is(err, format.ErrNotArchive):
		return job.ErrorAt(-1, cmp.Or(sniff.Diagnose(start), r.src.Describe()))
	case err != nil:
		return job.ErrorAt(0, err)
	}
	footer, err := walkHeads(r.healer.ctx, r.src, -1, allFrames)
	if errors.Is(err, format.ErrTruncated) || err == nil && footer.Offset+footer.Span().Length > r.size {
		return job.ErrorAt(r.size, format.ErrTruncated)
	}
	return cmp.Or(err, damage)
}

// framesFollow reports whether a frame lies where the first one should.
func framesFollow(start []byte) bool {
	_, err := format.ParseHead(start[min(len(start), format.HeaderSize):], int64(format.HeaderSize))
	return !job.IsDamage(err)
}
