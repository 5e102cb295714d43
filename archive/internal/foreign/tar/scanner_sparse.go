package tar

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/format"
)

const (
	sparsePrefix = "GNU.sparse."
	maxSpans     = 1 << 20 // of one file
)

var (
	errBadSparseMap = badHeader(errors.New("the map of a sparse file is malformed"))
	errTooManySpans = fmt.Errorf("%w: a sparse file has over %d parts", format.ErrLimit, maxSpans)
)

// readSparseMap sets a file's size and holes if it is sparse, in any of GNU's four ways.
func (s *scanner) readSparseMap(m *member.Member) (err error) {
	var p numberParser
	var list []int64 // the offset and length of each part
	records := s.x.own
	size := cmp.Or(records[sparsePrefix+"realsize"], records[sparsePrefix+"size"])
	stored := m.Size
	switch start := s.in.Offset(); {
	case s.header.typeflag() == tar.TypeGNUSparse:
		m.Size = p.field(s.header[483:495])
		list, err = s.readOldMap(&p)
		m.End += s.in.Offset() - start // its further blocks are not in the stored size
	case size == "":
		return nil
	case records[sparsePrefix+"major"] == "1":
		m.Size = p.decimal(size)
		list, err = s.readTextMap(&p, m.End)
		stored -= s.in.Offset() - start
	default:
		m.Size = p.decimal(size)
		for number := range strings.FieldsFuncSeq(records[sparsePrefix+"map"], func(c rune) bool { return c == ',' }) {
			list = append(list, p.decimal(number))
		}
	}
	if err != nil {
		return err
	}

	m.Size = p.length(m.Size)
	var end int64
	addHole := func(upTo int64) {
		if upTo > end {
			m.Holes = append(m.Holes, format.Span{Offset: end, Length: upTo - end})
		}
	}
	for ; len(list) >= 2; list = list[2:] {
		part := format.Span{Offset: p.length(list[0]), Length: p.length(list[1])}
		if part.Offset < end || part.Offset+part.Length > m.Size {
			return errBadSparseMap
		}
		addHole(part.Offset)
		end = part.Offset + part.Length
		stored -= part.Length
	}
	addHole(m.Size)
	if p.err != nil || len(list) > 0 || stored != 0 {
		return errBadSparseMap
	}
	return nil
}

// readOldMap reads four parts from the header, and 21 from each further block.
// A flag after the parts says whether another block follows.
func (s *scanner) readOldMap(p *numberParser) (list []int64, err error) {
	const partSize = 24
	parts := s.header[386:482]
	more := s.header[482]
	for {
		for part := range slices.Chunk(parts, partSize) {
			if part[0] != 0 {
				list = append(list, p.field(part[:12]), p.field(part[12:]))
			}
		}
		switch {
		case more == 0:
			return list, nil
		case len(list) > 2*maxSpans:
			return nil, errTooManySpans
		}
		if _, err := io.ReadFull(s.in, s.header[:]); err != nil {
			return nil, err
		}
		parts = s.header[:21*partSize]
		more = s.header[21*partSize]
	}
}

// readTextMap reads the blocks before the data: a count of parts, and then their
// numbers, each on a line.
func (s *scanner) readTextMap(p *numberParser, end int64) (list []int64, err error) {
	var text []byte
	for len(list) == 0 || int64(len(list)) <= 2*list[0] {
		line, rest, whole := bytes.Cut(text, []byte("\n"))
		switch {
		case whole:
			list = append(list, p.length(p.decimal(string(line))))
			text = rest
		case len(text) > 20 || s.in.Offset() >= end:
			return nil, errBadSparseMap
		default:
			if _, err := io.ReadFull(s.in, s.header[:]); err != nil {
				return nil, err
			}
			text = slices.Concat(text, s.header[:])
		}
		if len(list) > 0 && list[0] > maxSpans {
			return nil, errTooManySpans
		}
	}
	return list[1:], nil
}
