// Package cpio reads cpio archives: the binary form in both byte orders, odc, and
// newc with or without checksums.
package cpio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/format"
)

type scanner struct {
	in      *stream.Reader
	next    int64                       // offset of the next header
	files   map[fileID]*member.Member   // the first of each linked file's names
	waiting map[fileID][]*member.Member // newc stores the data with the last name
	held    int                         // members in waiting
	ready   []*member.Member
	ended   bool
}

const maxWaiting = 1 << 18 // they are in no catalog yet, so no budget counts them

// NewScanner returns a Scanner of the cpio archive in r.
func NewScanner(r *stream.Reader) member.Scanner {
	return &scanner{in: r, files: map[fileID]*member.Member{}, waiting: map[fileID][]*member.Member{}}
}

func (s *scanner) Next() (*member.Member, error) {
	for len(s.ready) == 0 && !s.ended {
		if err := s.readMember(); err != nil {
			return nil, s.in.ErrorAt(s.next, stream.Classify(s.in.Job(), err))
		}
	}
	if len(s.ready) > 0 {
		m := s.ready[0]
		s.ready = s.ready[1:]
		return m, nil
	}
	onlyZeros, err := s.in.SkipZeros()
	if err == nil && !onlyZeros {
		s.in.Job().Fail(errors.New("more data follows the end of the cpio archive, and was left out"))
	}
	return nil, cmp.Or(err, io.EOF)
}

func (s *scanner) readMember() error {
	if err := s.in.SkipTo(s.next); err != nil {
		return err
	}
	h, err := readHeader(s.in)
	if err != nil {
		return err
	}
	m := &member.Member{Offset: s.in.Offset(), End: s.in.Offset() + h.size}
	m.Entry = entry.Entry{Header: entry.Header{Name: h.name, ModTime: time.Unix(h.time, 0), Owner: &h.owner}, TimeStep: time.Second, NoCRC: true}
	m.SetUnixMode(h.mode)
	switch {
	case m.Name == "TRAILER!!!":
		s.ended = true
		for _, file := range slices.SortedFunc(maps.Keys(s.waiting), func(a, b fileID) int { return slices.Compare(a[:], b[:]) }) {
			s.place(file) // it is empty
		}
		return nil
	case m.Kind == format.Symlink:
		m.Target, err = readString(s.in, h.size)
		m.Refusal = member.CheckTarget(m.Target)
	case entry.IsDevice(m.Kind):
		m.Major = h.major
		m.Minor = h.minor
	case m.Kind == format.File:
		m.Size = h.size
		m.Packed = h.size
		m.Checked = h.summed
		if h.summed {
			m.Check = func(r io.Reader) io.Reader { return &sumChecker{r, h.sum} }
		}
	}
	s.next = roundUp(m.End, h.align)
	switch {
	case m.Kind != format.File || h.links < 2:
		s.ready = append(s.ready, m)
	case h.size > 0 || s.files[h.file] != nil:
		s.place(h.file, m)
	case s.held == maxWaiting:
		return fmt.Errorf("%w: over %d hard links come before their data", format.ErrLimit, maxWaiting)
	default:
		s.waiting[h.file] = append(s.waiting[h.file], m)
		s.held++
	}
	return err
}

// place makes a file's names ready: the first as the file, and the others as hard links.
func (s *scanner) place(file fileID, names ...*member.Member) {
	s.held -= len(s.waiting[file])
	for _, m := range append(names, s.waiting[file]...) {
		// The old forms have so few bits for the inode that different files may share one.
		if first := s.files[file]; first != nil && (m.Size == 0 || m.Size == first.Size && m.ModTime.Equal(first.ModTime)) {
			m.Kind = format.Hardlink
			m.Target = first.Name
		} else {
			s.files[file] = m
		}
		s.ready = append(s.ready, m)
	}
	delete(s.waiting, file)
}
