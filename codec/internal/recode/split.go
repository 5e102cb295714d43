package recode

import "github.com/huffar/huffar/codec/internal/recode/deflate"

const (
	// MinPiece is the least that a piece has, unless it ends its file.
	MinPiece = 4 << 10

	// Lookahead is how far past its room a piece may run, to end a JPEG or a DEFLATE block.
	Lookahead = 32 << 20

	// MaxRoom leaves a form space for that, and for inner streams.
	MaxRoom = 16 << 20

	maxOuterText = 40 << 20
	maxExpanded  = 60 << 20
)

// Plan is the streams that were found in a piece.
type Plan struct {
	outer findings
	inner findings // in the text of the outer ones

	// Expanded is about the most bytes that the piece's form will have.
	Expanded int
}

// Splitter cuts one file into pieces. The zero value stands at a file's start.
type Splitter struct {
	position
	parser *deflate.Parser
}

// position is all that a Splitter knows of the file so far.
type position struct {
	offset int64
	walker walker
	open   *opening // the stream in which the last piece ended
}

// Reset starts another file.
func (s *Splitter) Reset() { s.position = position{} }

// Skip passes over the file's next bytes if no stream can lie in them, and reports whether
// it has. They are a multiple of 512 bytes, or end the file.
func (s *Splitter) Skip(data []byte) bool {
	w := s.walker
	if _, ok := w.nextRegion(data, s.offset, len(data)); ok || w.regionEnd > s.offset || s.open != nil {
		return false
	}
	s.walker = w
	s.offset += int64(len(data))
	return true
}

// Unskip goes back over the last n bytes that Skip has passed.
func (s *Splitter) Unskip(n int) { s.offset -= int64(n) }

// Next returns the size of the piece that data starts with, and its plan, or nil if it has no
// streams. The piece expands to about room bytes, which is at most MaxRoom. data is the rest of the file,
// or at least room + Lookahead bytes of it.
func (s *Splitter) Next(data []byte, room int) (size int, plan *Plan) {
	if s.parser == nil {
		s.parser = new(deflate.Parser)
	}
	defer s.parser.Start(nil, 0, nil, 0)
	data = data[:min(len(data), room+Lookahead)]
	outer := finder{parser: s.parser, data: data, room: room, maxText: maxOuterText}
	if s.open != nil {
		outer.takeDeflate(*s.open)
	}
	for {
		outer.search(int(min(max(s.walker.regionEnd-s.offset, 0), int64(len(data)))))
		start, ok := s.walker.nextRegion(data, s.offset, outer.end())
		if !ok {
			break
		}
		outer.at = max(outer.at, start)
	}
	size = outer.end()
	s.offset += int64(size)
	s.open = outer.open
	if len(outer.streams) == 0 {
		return size, nil
	}

	expanded := outer.expanded(size)
	inner := finder{parser: s.parser, data: outer.text, room: 2 * MaxForm, maxText: maxExpanded - expanded}
	inner.search(len(outer.text))
	return size, &Plan{outer: outer.findings, inner: inner.findings, Expanded: inner.expanded(expanded)}
}
