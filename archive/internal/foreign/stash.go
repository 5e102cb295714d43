package foreign

import (
	"bytes"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/internal/scratch"
)

// A stash keeps content that is needed later: in memory while there is room, and
// then in a scratch file. Holes take no room.
type stash struct {
	saved  map[*item][]savedPiece
	memory int64 // that is left
	file   scratch.File
	end    int64 // of the file
}

type savedPiece struct {
	entry.Piece       // has no Data if that is in the file
	offset      int64 // in the file, or -1
}

func (a *Archive) newStash() *stash {
	return &stash{saved: map[*item][]savedPiece{}, memory: min(32<<20, max(0, a.catalog.left().Bytes()/8))}
}

// save reads an item's content to its end. It does not fail for the item's own Fault.
func (s *stash) save(it *item, content pieces, buf []byte) error {
	var saved []savedPiece
	for {
		p, err := content(buf)
		if err != nil {
			return nil
		}
		if size := int64(len(p.Data)); size <= s.memory {
			s.memory -= size
			p.Data = bytes.Clone(p.Data)
			saved = append(saved, savedPiece{p, -1})
		} else {
			if _, err := s.file.WriteAt(p.Data, s.end); err != nil {
				return err
			}
			p.Data = nil
			saved = append(saved, savedPiece{p, s.end})
			s.end += size
		}
		if p.Last {
			s.saved[it] = saved
			return nil
		}
	}
}

// replay returns an item's content from its start, or nil if it is not saved.
func (s *stash) replay(it *item) pieces {
	rest := s.saved[it]
	if rest == nil {
		return nil
	}
	return func(buf []byte) (p entry.Piece, err error) {
		if len(rest) == 0 {
			return p, io.EOF
		}
		p = rest[0].Piece
		if rest[0].offset >= 0 {
			p.Data = buf[:p.Size]
			_, err = s.file.ReadAt(p.Data, rest[0].offset)
		}
		rest = rest[1:]
		return p, err
	}
}

func (s *stash) close() { _ = s.file.Close() } // nothing in it is needed any more
