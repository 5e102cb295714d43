// Package ar reads the archives of ar, in the GNU and BSD forms, and finds the files in a Debian package.
package ar

import (
	"cmp"
	"errors"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/format"
)

const (
	magic      = "!<arch>\n"
	headerSize = 60
	maxNames   = 4 << 20 // bytes in GNU's table of long names
)

var errBadHeader = errors.New("an ar header is malformed")

type header struct {
	name                       string
	time, uid, gid, mode, size int64
}

// readHeader returns io.EOF if r has ended before it.
func readHeader(r io.Reader) (h header, err error) {
	var b [headerSize]byte
	if _, err := io.ReadFull(r, b[:]); err != nil {
		return h, err
	}
	number := func(field []byte, base int) int64 {
		text := strings.TrimSpace(string(field))
		n, parseErr := strconv.ParseInt(text, base, 64)
		if parseErr != nil && text != "" {
			err = errBadHeader
		}
		return n
	}
	h = header{
		name: strings.TrimRight(string(b[:16]), " "), time: number(b[16:28], 10), uid: number(b[28:34], 10), gid: number(b[34:40], 10),
		mode: number(b[40:48], 8), size: number(b[48:58], 10),
	}
	if string(b[58:]) != "`\n" || h.size < 0 {
		err = errBadHeader
	}
	return h, err
}

type scanner struct {
	in        *stream.Reader
	end       int64 // of the last member's data
	longNames string
}

// NewScanner returns a Scanner of the ar archive in r.
func NewScanner(r *stream.Reader) member.Scanner { return &scanner{in: r, end: int64(len(magic))} }

func (s *scanner) Next() (*member.Member, error) {
	for {
		if err := s.in.SkipTo(s.end); err != nil {
			return nil, stream.Classify(s.in.Job(), err)
		}
		_ = s.in.SkipTo(s.end + s.end&1) // the last member may lack its padding
		start := s.in.Offset()
		h, err := readHeader(s.in)
		if errors.Is(err, io.EOF) {
			return nil, io.EOF
		}
		s.end = s.in.Offset() + h.size
		if err == nil {
			h.name, err = s.resolveName(h)
		}
		if err != nil {
			return nil, s.in.ErrorAt(start, stream.Classify(s.in.Job(), err))
		}
		if h.name == "" {
			continue
		}
		m := &member.Member{Offset: s.in.Offset(), End: s.end}
		m.Entry = entry.Entry{Size: m.End - m.Offset, Packed: m.End - m.Offset, TimeStep: time.Second, NoCRC: true}
		m.Header = entry.Header{Name: h.name, ModTime: time.Unix(h.time, 0), Owner: &format.Owner{UID: uint32(h.uid), GID: uint32(h.gid)}}
		m.SetUnixMode(uint32(cmp.Or(h.mode&0o7777, 0o644)))
		return m, nil
	}
}

// resolveName returns "" for the tables of symbols and of names.
func (s *scanner) resolveName(h header) (name string, err error) {
	name = h.name
	number, numberErr := strconv.ParseUint(strings.TrimPrefix(strings.TrimPrefix(name, "#1"), "/"), 10, 31)
	switch {
	case name == "//":
		s.longNames, err = s.readString(h.size, maxNames)
		return "", err
	case strings.HasPrefix(name, "#1/") && numberErr == nil: // BSD's name starts the data
		name, err = s.readString(int64(number), min(h.size, format.MaxName))
		name = strings.TrimRight(name, "\x00")
	case strings.HasPrefix(name, "/") && numberErr == nil:
		if number >= uint64(len(s.longNames)) {
			return "", errBadHeader
		}
		name = s.longNames[number:]
		if end := strings.IndexAny(name, "\n\x00"); end >= 0 {
			name = name[:end]
		}
	case strings.HasPrefix(name, "/"):
		return "", nil
	}
	if strings.HasPrefix(name, "__.SYMDEF") {
		return "", err
	}
	return strings.TrimSuffix(name, "/"), err
}

func (s *scanner) readString(size, limit int64) (string, error) {
	if size > limit {
		return "", errBadHeader
	}
	b := make([]byte, size)
	_, err := io.ReadFull(s.in, b)
	return string(b), err
}

// DebianData returns the member of a Debian package that has its files: a tar, mostly compressed.
func DebianData(r io.Reader) (io.Reader, error) {
	for skip := int64(len(magic)); ; {
		if _, err := io.CopyN(io.Discard, r, skip); err != nil {
			return nil, err
		}
		h, err := readHeader(r)
		if err != nil || strings.HasPrefix(h.name, "data.tar") {
			return stream.Exactly(r, h.size), err
		}
		skip = h.size + h.size&1
	}
}
