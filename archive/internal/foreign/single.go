package foreign

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// A singleFile is the Scanner of compressed data that is no archive.
type singleFile struct {
	*sequential
	done bool
}

func (s *singleFile) Next() (*member.Member, error) {
	if s.done {
		for _, l := range s.layers {
			if l.decoders.Trailing {
				s.job.Fail(fmt.Errorf("other data follows the %v data, and was left out", l.kind))
			}
		}
		return nil, io.EOF
	}
	s.done = true
	m := &member.Member{End: math.MaxInt64, OpenEnded: true}
	m.Entry = entry.Entry{Header: s.unnamed(len(s.layers)), Packed: s.in.Size(), NoCRC: true}
	return m, nil
}

// unnamed returns the header for content that has none. Its name is the archive's,
// less so many extensions. As with gunzip, it gets the time and mode of the archive's file.
func (a *Archive) unnamed(extensions int) entry.Header {
	h := entry.Header{Name: "data", Mode: 0o644, ModTime: time.Unix(0, 0)}
	for name := a.name; extensions > 0; extensions-- {
		name = strings.TrimSuffix(name, filepath.Ext(name))
		if name != a.name && format.CheckName(name) == nil {
			h.Name = name
		}
		if !sniff.NamesCompression(name) {
			break
		}
	}
	if file := a.file; file.Mode.IsRegular() && !file.ModTime.IsZero() {
		h.Mode = file.Mode.Perm()
		h.ModTime = file.ModTime
	}
	return h
}
