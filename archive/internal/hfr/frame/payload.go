package frame

import (
	"bytes"
	"cmp"

	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// ReadFront fetches the head and the table of the segment that should lie at span. It repairs only
// read errors. Where a request is costly it makes one, and returns nil if the table is too long for that.
func (r *Reader) ReadFront(span format.Span) (*Frame, error) {
	first := max(int64(format.HeadSize), min(r.Gap()/8, span.Length))
	region, err := r.Fetch(span.Offset, make([]byte, first))
	head, _ := format.ParseHead(region.stored, span.Offset) // split reports any fault
	length := format.HeadSize + head.TableLength
	if head.Kind.Sealed() {
		length += min(head.PayloadLength, seal.PrefixSize)
	}
	if missing := length - len(region.stored); err == nil && missing > 0 && head.Span() == span {
		if r.Gap() > 0 {
			return nil, nil
		}
		var rest Region
		rest, err = r.Fetch(span.Offset+first, make([]byte, missing))
		region.stored = append(region.stored, rest.stored...)
	}
	if err != nil {
		return nil, err
	}
	f, err := r.split(region.stored, span, format.SegmentFrame)
	if err == nil {
		err = r.openTable(f)
	}
	return f, job.ErrorAt(span.Offset, err)
}

// Gap returns the length of the longest gap that is cheaper to read than to skip.
func (r *Reader) Gap() int64 { return r.src.Traits().Gap }

// PayloadReader reads parts of a segment's payload. It checks no CRC, but does
// authenticate what it decrypts. It is safe for concurrent use.
type PayloadReader struct {
	reader *Reader
	frame  int64  // the offset of the segment
	offset int64  // of the payload
	length int    // of the stored payload
	prefix []byte // of a sealed payload; else nil
}

// PayloadReader may be called for a fetched segment, and only before Payload.
func (f *Frame) PayloadReader() *PayloadReader {
	p := &PayloadReader{reader: f.reader, frame: f.head.Offset, offset: f.payloadOffset(), length: f.head.PayloadLength}
	if f.head.Kind.Sealed() {
		p.prefix = bytes.Clone(f.stored[:min(len(f.stored), seal.PrefixSize)])
	}
	return p
}

// Read fills dst from start on, with one read.
func (p *PayloadReader) Read(dst []byte, start int) error {
	if p.prefix == nil {
		return p.fetch(dst, start)
	}
	context := seal.Context(format.SealedSegmentFrame, p.frame, seal.Payload)
	return p.reader.key.OpenRange(dst, start, p.prefix, p.length, context, p.fetch)
}

func (p *PayloadReader) fetch(dst []byte, start int) error {
	region, err := p.reader.Fetch(p.offset+int64(start), dst)
	if len(region.stored) < len(dst) {
		return cmp.Or(err, format.ErrTruncated)
	}
	return nil
}
