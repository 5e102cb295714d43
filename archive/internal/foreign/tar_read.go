package foreign

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// A tarReader parses the members of a tar: V7, ustar, pax, and the forms of GNU
// tar, star and Solaris. Package tar would hide the holes of sparse files.
type tarReader struct {
	in     *tarInput
	header block
	x      extended
	end    int64 // of the last member's data and padding

	// The last member's content.
	member *member
	data   []format.Span // the parts that are stored and unread
	at     int64         // of the next piece; beyond the size after the last
}

// These come from next, and leave the reader after the block that caused them.
var (
	errEndMarker   = errors.New("a block of zeros")
	errNoEndMarker = errors.New("the tar has no end marker, so it may have been cut off between entries")
)

// A headerError is damage that costs one member, rather than all that follows.
type headerError struct{ error }

func (e headerError) Unwrap() error { return e.error }

func badHeader(cause error) error { return headerError{fmt.Errorf("%w: %w", format.ErrDamaged, cause)} }

func padded(size int64) int64 { return (size + blockSize - 1) / blockSize * blockSize }

// next returns the next member. The last one must have been finished.
func (r *tarReader) next() (*member, error) {
	start := r.in.offset
	r.x = extended{global: r.x.global}
	for pending := false; ; {
		n, err := io.ReadFull(r.in, r.header[:])
		switch {
		case n == 0 && !pending && (errors.Is(err, io.EOF) || errors.Is(err, errTrailing)):
			return nil, errNoEndMarker
		case err != nil:
			return nil, err
		case r.header == block{} && !pending:
			return nil, errEndMarker
		case !sniff.IsTarHeader(r.header[:]):
			return nil, badHeader(errors.New("a tar header fails its checksum"))
		}
		switch kind := r.header.typeflag(); kind {
		case tar.TypeXGlobalHeader, typeVolumeLabel:
			err = r.readExtended(kind)
		case tar.TypeXHeader, typeSolarisExtended, tar.TypeGNULongName, tar.TypeGNULongLink, typeSolarisACL, typeSolarisXattr:
			pending, err = true, r.readExtended(kind)
		default:
			return r.startMember(start)
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *tarReader) readExtended(kind byte) error {
	var p numbers
	size := p.length(p.field(r.header[124:136]))
	switch {
	case p.err != nil:
		return badHeader(p.err)
	case kind == typeSolarisACL, kind == typeSolarisXattr, kind == typeVolumeLabel:
		r.x.hasACL = r.x.hasACL || kind != typeVolumeLabel
		return r.in.skipTo(r.in.offset + padded(size))
	case size > maxExtended:
		return fmt.Errorf("%w: an extended tar header has %d bytes", format.ErrLimit, size)
	}
	data := make([]byte, padded(size))
	if _, err := io.ReadFull(r.in, data); err != nil {
		return err
	}
	data = data[:size]
	switch kind {
	case tar.TypeGNULongName:
		r.x.longName = terminated(data)
	case tar.TypeGNULongLink:
		r.x.longTarget = terminated(data)
	default:
		records, err := parsePax(string(data))
		if err != nil {
			return badHeader(err)
		}
		if kind == tar.TypeXGlobalHeader {
			r.x.addGlobals(records)
		} else {
			r.x.own = records
		}
	}
	return nil
}

func (r *tarReader) startMember(offset int64) (*member, error) {
	m, stored, err := parseHeader(&r.header, &r.x)
	if err != nil {
		return nil, badHeader(err)
	}
	m.offset, m.NoCRC = offset, true
	r.member, r.at, r.data = m, 0, append(r.data[:0], format.Span{Length: m.Size})
	r.end = r.in.offset + padded(stored)
	if m.Kind == format.File {
		err = r.readSparseMap()
	}
	return m, err
}

// piece implements pieces for the last member. A failure becomes its fault.
func (r *tarReader) piece(room []byte) (entry.Piece, error) {
	m := r.member
	switch {
	case m.Fault != nil:
		return entry.Piece{}, m.Fault
	case r.at > m.Size:
		return entry.Piece{}, io.EOF
	}
	for len(r.data) > 0 && r.data[0].Length == 0 {
		r.data = r.data[1:]
	}
	p := entry.Piece{Start: r.at}
	switch {
	case len(r.data) == 0:
		p.Size = m.Size - r.at
	case r.data[0].Offset > r.at:
		p.Size = r.data[0].Offset - r.at
	default:
		p.Size = min(r.data[0].Length, pieceSize)
		p.Data = room[:p.Size]
		if _, err := io.ReadFull(r.in, p.Data); err != nil {
			m.Fault = classify(r.in.job, err)
			return entry.Piece{}, m.Fault
		}
		r.data[0] = format.Span{Offset: r.at + p.Size, Length: r.data[0].Length - p.Size}
	}
	r.at += p.Size
	if r.at == m.Size {
		p.Last, r.at = true, r.at+1
	}
	return p, nil
}

// finish passes over what is left of the last member.
func (r *tarReader) finish() error {
	m := r.member
	if m.Fault != nil {
		return m.Fault
	}
	unread := r.at <= m.Size && m.Size > 0
	err := classify(r.in.job, r.in.skipTo(r.end))
	if unread {
		m.Fault = err
	}
	return err
}

// resync passes over blocks until one is a header, and reports whether it found one.
func (r *tarReader) resync() (bool, error) {
	if err := r.in.skipTo(padded(r.in.offset)); err != nil {
		return false, err
	}
	for {
		b, err := r.in.buffered.Peek(blockSize)
		switch {
		case sniff.IsTarHeader(b):
			return true, nil
		case errors.Is(err, io.EOF), errors.Is(err, errTrailing):
			return false, nil
		case err == nil:
			err = r.in.skipTo(r.in.offset + blockSize)
		}
		if err != nil {
			return false, err
		}
	}
}

// checkStart returns an error of class ErrNotArchive unless the input starts as a tar does.
func (r *tarReader) checkStart() error {
	start, err := r.in.buffered.Peek(blockSize)
	if sniff.Identify(start) == sniff.Tar || len(start) == blockSize && entry.IsZero(start) {
		return nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		// Damage can make a tar look like anything. The checksum tells, if it is near.
		_, err = io.CopyN(io.Discard, r.in, 16<<20)
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, errTrailing) {
		return classify(r.in.job, err)
	}
	return fmt.Errorf("%w: it is a compressed file with no tar inside", format.ErrNotArchive)
}

// judgeEnd reads what follows the first block of the end marker, so that a
// compressor's checksum is checked. It returns a warning, or a fault, or damage.
func (r *tarReader) judgeEnd() (warning, err error) {
	marker := r.in.offset - blockSize
	lone := false // no second block of zeros follows
	for {
		r.header = block{}
		n, err := io.ReadFull(r.in, r.header[:])
		stray := r.header != block{}
		lone = lone || stray && r.in.offset <= marker+2*blockSize
		switch {
		case stray && marker == 0:
			return nil, fmt.Errorf("%w: it starts with zeros where a tar has its first header", format.ErrNotArchive)
		case stray && sniff.IsTarHeader(r.header[:]) && lone:
			return nil, job.ErrorAt(marker, fmt.Errorf("%w: a tar header is all zeros; tar --ignore-zeros reads the entries after it", format.ErrDamaged))
		case stray && sniff.IsTarHeader(r.header[:]):
			warning = errMoreEntries
		case stray && warning == nil:
			warning = errors.New("ignored bytes after the end of the tar")
		}
		switch {
		case n > 0: // an error comes again, and without ReadFull's disguise
		case errors.Is(err, io.EOF), errors.Is(err, errTrailing):
			return judgeZeros(warning, marker, r.in.offset)
		default:
			return nil, classify(r.in.job, err)
		}
	}
}

// judgeZeros looks at the length of the zeros that end a tar. A crash or a failed
// copy leaves zeros too, which must not pass for an end marker.
func judgeZeros(earlier error, start, end int64) (warning, err error) {
	const largestRecord = 4 << 20
	switch {
	case start == 0 && !IsEmptyTarLength(end):
		return nil, fmt.Errorf("%w: it holds only zeros", format.ErrNotArchive)
	case earlier == nil && end-start > largestRecord:
		return fmt.Errorf("the tar ends in %d zeros, more than tar pads with, so entries may have been wiped", end-start), nil
	}
	return earlier, nil
}

// IsEmptyTarLength reports whether programs write so many zeros for a tar with no entries.
func IsEmptyTarLength(length int64) bool { return length == 2*blockSize || length == recordSize }

var errMoreEntries = errors.New("more entries follow the tar's end marker and were left out; tar --ignore-zeros reads them")
