package foreign

import (
	"bytes"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/internal/scratch"
)

// saved is content that a stash holds, with its holes.
type saved struct {
	stash  *stash
	pieces []savedPiece
}

type savedPiece struct {
	entry.Piece       // has no Data if it is a hole or in the scratch file
	offset      int64 // in the scratch file, or -1
}

// save reads content to its end.
func (s *stash) save(content pieces, room []byte) (*saved, error) {
	kept := &saved{stash: s}
	for {
		p, err := content(room)
		if err != nil {
			return nil, err
		}
		offset := int64(-1)
		if size := int64(len(p.Data)); size <= s.room {
			s.room -= size
			p.Data = bytes.Clone(p.Data)
		} else {
			if s.spool == nil {
				s.spool = new(scratch.File)
			}
			offset = s.end
			if _, err := s.spool.WriteAt(p.Data, offset); err != nil {
				return nil, err
			}
			s.end += size
			p.Data = nil
		}
		kept.pieces = append(kept.pieces, savedPiece{p, offset})
		if p.Last {
			return kept, nil
		}
	}
}

// replay gives the content from its start.
func (k *saved) replay() pieces {
	rest := k.pieces
	return func(room []byte) (p entry.Piece, err error) {
		if len(rest) == 0 {
			return p, io.EOF
		}
		p = rest[0].Piece
		if rest[0].offset >= 0 {
			p.Data = room[:p.Size]
			_, err = k.stash.spool.ReadAt(p.Data, rest[0].offset)
		}
		rest = rest[1:]
		return p, err
	}
}
