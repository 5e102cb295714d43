package frame

import (
	"cmp"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/source"
	"github.com/huffar/huffar/format"
)

var errNoMagic = job.Broken(1, "the header lacks the magic bytes")

// ErrFooter is the fault of a footer that holds, but is not true.
var ErrFooter = job.Broken(49, "the footer does not match the page table or the totals")

// Reader fetches the frames of one archive. Of a stream, it has only the payloads
// that were kept while it was scanned. It is safe for concurrent use.
type Reader struct {
	src   *source.Source
	spool *source.Spool // nil unless src is a stream
	at    io.ReaderAt   // src or spool

	features format.Features // set by ReadEnds, or else by Scan; from then on only read
}

// NewReader returns a Reader that must be closed, which leaves src open.
func NewReader(src *source.Source) *Reader {
	if src.IsStream() {
		spool := new(source.Spool)
		return &Reader{src: src, spool: spool, at: spool}
	}
	return &Reader{src: src, at: src}
}

// Close discards what was kept of a stream.
func (r *Reader) Close() error { return r.spool.Close() }

// IsSliced reports whether the archive may have slices. It comes after ReadEnds or Scan.
func (r *Reader) IsSliced() bool { return r.features.Required&format.Sliced != 0 }

// Ends is what the header, the footer and the page table say.
type Ends struct {
	format.Footer
	Pages []format.Page
	// HeaderFault is damage to the header. The footer repeats it, so nothing is lost.
	HeaderFault error
}

// ReadEnds reads both ends of an archive that is no stream. If the error is
// damage, [Reader.Explain] or a scan can tell more.
func (r *Reader) ReadEnds() (ends Ends, err error) {
	if !r.src.IsRemote() { // the footer says the same, so a slow source is spared a request
		switch err := r.checkHeader(); {
		case errors.Is(err, format.ErrNotArchive):
			ends.HeaderFault = job.ErrorAt(0, errNoMagic)
		case job.IsDamage(err):
			ends.HeaderFault = err
		case err != nil:
			return ends, err
		}
	}

	size := r.src.Size()
	last := format.Span{Offset: size - int64(format.FooterSize), Length: int64(format.FooterSize)}
	if !last.Within(size) {
		return ends, job.ErrorAt(size, format.ErrTruncated)
	}
	f, err := r.Read(last, format.FooterFrame)
	if err != nil {
		return ends, err
	}
	ends.Footer, err = f.Footer()
	if err == nil && !ends.PageTable.Within(last.Offset) {
		err = ErrFooter
	}
	if err != nil {
		return ends, job.ErrorAt(last.Offset, err)
	}

	r.features, _ = format.FooterFeatures(f.table) // Footer has checked them

	f, err = r.Read(ends.PageTable, format.PageTableFrame)
	if err != nil {
		return ends, err
	}
	ends.Pages, err = f.Pages()
	return ends, job.ErrorAt(ends.PageTable.Offset, err)
}

func (r *Reader) checkHeader() error {
	header, err := r.src.Peek(format.HeaderSize)
	if err != nil {
		return err
	}
	return job.ErrorAt(0, format.CheckHeader(header))
}

// Read fetches the frame that should lie at span.
func (r *Reader) Read(span format.Span, kind format.FrameKind) (*Frame, error) {
	stretch, err := r.Fetch(span.Offset, make([]byte, span.Length))
	if err != nil {
		return nil, err
	}
	return stretch.Frame(span, kind)
}

// Stretch is stored bytes that hold one frame or several. The zero value is empty.
type Stretch struct {
	features format.Features
	offset   int64
	stored   []byte
}

// Fetch fills room from offset on, as far as the archive goes, with one read.
func (r *Reader) Fetch(offset int64, room []byte) (Stretch, error) {
	stored, err := source.Fill(r.at, room, offset)
	return Stretch{r.features, offset, stored}, err
}

// Holds reports whether all of span is in the stretch.
func (s Stretch) Holds(span format.Span) bool {
	return span.Offset >= s.offset && span.Offset+span.Length <= s.offset+int64(len(s.stored))
}

// part returns what the stretch has of span, which starts no earlier than it does.
func (s Stretch) part(span format.Span) []byte {
	length := int64(len(s.stored))
	start := span.Offset - s.offset
	return s.stored[min(start, length):min(start+span.Length, length)]
}

// Frame returns the frame that should lie at span.
func (s Stretch) Frame(span format.Span, kind format.FrameKind) (*Frame, error) {
	stored := s.part(span)
	head, err := format.ParseHead(stored, span.Offset)
	if err != nil {
		return nil, job.ErrorAt(span.Offset, err)
	}
	if head.Kind != kind || head.Span() != span {
		return nil, job.ErrorAt(span.Offset, job.Broken(47, "the frame here is not the one that the index points to"))
	}
	tableEnd := min(len(stored), format.HeadSize+head.TableLength)
	f := &Frame{features: s.features, head: head, table: stored[format.HeadSize:tableEnd], stored: stored[tableEnd:]}
	if err := head.CheckTable(f.table); err != nil {
		return nil, job.ErrorAt(span.Offset, err)
	}
	return f, nil
}

// Payload returns what there is of the payload of the segment at span, unchecked.
// It counts length back from the end, and so needs neither head nor table.
func (s Stretch) Payload(span format.Span, length int64) []byte {
	return s.part(format.Span{Offset: span.Offset + span.Length - length, Length: length})
}

// Keep makes a scanned frame's payload one that can be fetched. Only a stream needs that.
func (r *Reader) Keep(f *Frame) {
	r.spool.Keep(f.stored, f.head.Offset+int64(format.HeadSize+f.head.TableLength))
}

// Explain tells why ReadEnds met damage, without reading everything: it goes
// from head to head, to see if the archive is cut off or none at all.
func (r *Reader) Explain(damage error) error {
	start, err := r.src.Peek(source.MagicSize)
	if err != nil {
		return err
	}
	switch err := format.CheckHeader(start); {
	case errors.Is(err, format.ErrNotArchive) && framesFollow(start):
		return job.ErrorAt(0, errNoMagic)
	case errors.Is(err, format.ErrNotArchive):
		return job.ErrorAt(0, cmp.Or(source.Diagnose(start), err))
	case err != nil:
		return job.ErrorAt(0, err)
	}
	size, room := r.src.Size(), make([]byte, format.HeadSize)
	for offset := int64(format.HeaderSize); offset <= size; {
		b, err := source.Fill(r.src, room, offset)
		if err != nil {
			return err
		}
		head, err := format.ParseHead(b, offset)
		if err != nil {
			return job.ErrorAt(offset, err)
		}
		offset += head.Span().Length
		if head.Kind == format.FooterFrame && offset <= size {
			return damage
		}
	}
	return job.ErrorAt(size, format.ErrTruncated)
}

// framesFollow reports whether a frame lies where the first one should.
func framesFollow(start []byte) bool {
	_, err := format.ParseHead(start[min(len(start), format.HeaderSize):], int64(format.HeaderSize))
	return !job.IsDamage(err)
}
