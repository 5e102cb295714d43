package foreign

import (
	"bytes"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/internal/scratch"
)

const stashMemory = 32 << 20

// A stash keeps content for later: in memory while there is room, and otherwise
// in a scratch file.
type stash struct {
	room  int64
	spool *scratch.File // nil until needed
	end   int64         // of what the spool holds
}

// keep reads content to its end. Its size is -1 if unknown.
func (s *stash) keep(content io.Reader, size int64) (*io.SectionReader, error) {
	if 0 <= size && size <= s.room {
		s.room -= size
		kept := make([]byte, size)
		_, err := io.ReadFull(content, kept)
		return io.NewSectionReader(bytes.NewReader(kept), 0, size), err
	}
	if s.spool == nil {
		s.spool = new(scratch.File)
	}
	start, buffer := s.end, make([]byte, min(pieceSize, uint64(size)))
	for {
		if hole := skipHole(content, 1); hole > 0 {
			// Its last byte makes the file long enough.
			s.end += hole
			if _, err := s.spool.WriteAt([]byte{0}, s.end-1); err != nil {
				return nil, err
			}
			continue
		}
		n, err := content.Read(buffer)
		if _, err := s.spool.WriteAt(buffer[:n], s.end); err != nil {
			return nil, err
		}
		s.end += int64(n)
		if errors.Is(err, io.EOF) {
			return io.NewSectionReader(s.spool, start, s.end-start), nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (s *stash) close() { _ = s.spool.Close() } // nothing in it is needed any more

// skipHole passes over a multiple of unit zeros, if content can, and returns how many.
func skipHole(content io.Reader, unit int64) int64 {
	if skipper, ok := content.(entry.HoleSkipper); ok {
		return skipper.SkipHole(unit)
	}
	return 0
}
