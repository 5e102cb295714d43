package tar

import (
	"archive/tar"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

type scanner struct {
	in     *stream.Reader
	header block
	x      extended
	end    int64 // of the last member's data and padding

	recent [RecordSize / blockSize]seenHeader // by the block's place in its record

	warnedIncremental bool
}

// NewScanner returns a Scanner of the tar in r.
func NewScanner(r *stream.Reader) member.Scanner { return &scanner{in: r} }

var errEndMarker = errors.New("a block of zeros")

// ErrNoEndMarker is the warning for a tar that ends after a member.
var ErrNoEndMarker = errors.New("the tar has no end marker, so it may have been cut off between entries")

// A headerError is damage that costs one member, rather than all that follows.
type headerError struct{ error }

func (e headerError) Unwrap() error { return e.error }

func badHeader(cause error) error { return headerError{fmt.Errorf("%w: %w", format.ErrDamaged, cause)} }

func padded(size int64) int64 { return (size + blockSize - 1) / blockSize * blockSize }

// Next implements member.Scanner. A damaged header costs only its member.
func (s *scanner) Next() (*member.Member, error) {
	j := s.in.Job()
	err := s.in.SkipTo(s.end)
	for err == nil {
		offset := s.in.Offset()
		var m *member.Member
		m, err = s.readMember()
		switch _, isBadHeader := errors.AsType[headerError](err); {
		case err == nil:
			return m, nil
		case errors.Is(err, errEndMarker):
			return nil, s.readEnd()
		case errors.Is(err, ErrNoEndMarker):
			return nil, s.endWithoutMarker()
		case isBadHeader:
			j.Damage(s.in.ErrorAt(offset, err))
			if err = s.findHeader(); errors.Is(err, io.EOF) {
				return nil, io.EOF
			}
		}
	}
	return nil, stream.Classify(j, err)
}

func (s *scanner) readMember() (*member.Member, error) {
	s.x = extended{global: s.x.global}
	for pending := false; ; {
		n, err := io.ReadFull(s.in, s.header[:])
		switch {
		case n == 0 && !pending && errors.Is(err, io.EOF):
			return nil, ErrNoEndMarker
		case err != nil:
			return nil, err
		case s.header == block{} && !pending:
			return nil, errEndMarker
		case !sniff.IsTarHeader(s.header[:]):
			return nil, badHeader(errors.New("a tar header fails its checksum"))
		}
		s.recent[s.slot()] = seenHeader{s.in.Offset(), crc32.ChecksumIEEE(s.header[:])}
		switch kind := s.header.typeflag(); kind {
		case tar.TypeXGlobalHeader, typeVolumeLabel:
			err = s.readExtended(kind)
		case tar.TypeXHeader, typeSolarisExtended, tar.TypeGNULongName, tar.TypeGNULongLink, typeSolarisACL, typeSolarisXattr:
			pending = true
			err = s.readExtended(kind)
		default:
			return s.startMember()
		}
		if err != nil {
			return nil, err
		}
	}
}

func (s *scanner) readExtended(kind byte) error {
	var p numberParser
	size := p.length(p.field(s.header[124:136]))
	switch {
	case p.err != nil:
		return badHeader(p.err)
	case kind == typeSolarisACL, kind == typeSolarisXattr, kind == typeVolumeLabel:
		s.x.hasACL = s.x.hasACL || kind != typeVolumeLabel
		return s.in.SkipTo(s.in.Offset() + padded(size))
	case size > maxExtended:
		return fmt.Errorf("%w: an extended tar header has %d bytes", format.ErrLimit, size)
	}
	data := make([]byte, padded(size))
	if _, err := io.ReadFull(s.in, data); err != nil {
		return err
	}
	data = data[:size]
	switch kind {
	case tar.TypeGNULongName:
		s.x.longName = cString(data)
	case tar.TypeGNULongLink:
		s.x.longTarget = cString(data)
	default:
		records, err := parsePax(string(data))
		if err != nil {
			return badHeader(err)
		}
		if kind == tar.TypeXGlobalHeader {
			s.x.addGlobals(records)
		} else {
			s.x.own = records
		}
	}
	return nil
}

func (s *scanner) startMember() (*member.Member, error) {
	m, stored, err := parseHeader(&s.header, &s.x)
	if err != nil {
		return nil, badHeader(err)
	}
	// GNU tar and star rename and delete files by a directory's listing.
	hasListing := s.header.typeflag() == typeDumpDir || s.x.own["GNU.dumpdir"] != "" || s.x.own["SCHILY.dir"] != ""
	if hasListing && !s.warnedIncremental {
		s.warnedIncremental = true
		s.in.Job().Warn(errors.New("this is an incremental tar, whose renames and deletions are not applied; tar -g /dev/null -x applies them"))
	}
	m.NoCRC = true
	m.End = s.in.Offset() + stored
	if m.Kind == format.File {
		err = s.readSparseMap(m)
	}
	m.Offset = s.in.Offset()
	s.end = padded(m.End)
	return m, err
}

// findHeader skips blocks until the next is a header.
func (s *scanner) findHeader() error {
	err := s.in.SkipTo(padded(s.in.Offset()))
	for err == nil {
		var b []byte
		if b, err = s.in.Peek(blockSize); sniff.IsTarHeader(b) {
			return nil
		}
		if err == nil {
			err = s.in.SkipTo(s.in.Offset() + blockSize)
		}
	}
	return err
}
