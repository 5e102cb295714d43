package foreign

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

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

// readSparseMap sets the last member's size, holes and data if it is sparse, in
// any of GNU's four ways.
func (r *tarReader) readSparseMap() (err error) {
	var p numbers
	var list []int64 // the offset and length of each part
	m, records := r.member, r.x.own
	size, stored := cmp.Or(records[sparsePrefix+"realsize"], records[sparsePrefix+"size"]), m.Size
	switch start := r.in.offset; {
	case r.header.typeflag() == tar.TypeGNUSparse:
		m.Size = p.field(r.header[483:495])
		list, err = r.readOldMap(&p)
		r.end += r.in.offset - start // its further blocks are not in the stored size
	case size == "":
		return nil
	case records[sparsePrefix+"major"] == "1":
		m.Size = p.decimal(size)
		list, err = r.readTextMap(&p)
		stored -= r.in.offset - start
	default:
		m.Size = p.decimal(size)
		for number := range strings.FieldsFuncSeq(records[sparsePrefix+"map"], func(c rune) bool { return c == ',' }) {
			list = append(list, p.decimal(number))
		}
	}
	if err != nil {
		return err
	}

	m.Size, r.data = p.length(m.Size), r.data[:0]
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
		r.data, end, stored = append(r.data, part), part.Offset+part.Length, stored-part.Length
	}
	addHole(m.Size)
	if p.err != nil || len(list) > 0 || stored != 0 {
		return errBadSparseMap
	}
	return nil
}

// readOldMap reads four parts from the header, and 21 from each further block.
// A flag after the parts says whether another block follows.
func (r *tarReader) readOldMap(p *numbers) (list []int64, err error) {
	const partSize = 24
	parts, more := r.header[386:482], r.header[482]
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
		if _, err := io.ReadFull(r.in, r.header[:]); err != nil {
			return nil, err
		}
		parts, more = r.header[:21*partSize], r.header[21*partSize]
	}
}

// readTextMap reads the blocks before the data: a count of parts, and then their
// numbers, each on a line.
func (r *tarReader) readTextMap(p *numbers) (list []int64, err error) {
	var text []byte
	for len(list) == 0 || int64(len(list)) <= 2*list[0] {
		line, rest, whole := bytes.Cut(text, []byte("\n"))
		switch {
		case whole:
			list, text = append(list, p.length(p.decimal(string(line)))), rest
		case len(text) > 20 || r.in.offset >= r.end:
			return nil, errBadSparseMap
		default:
			if _, err := io.ReadFull(r.in, r.header[:]); err != nil {
				return nil, err
			}
			text = slices.Concat(text, r.header[:])
		}
		if len(list) > 0 && list[0] > maxSpans {
			return nil, errTooManySpans
		}
	}
	return list[1:], nil
}
