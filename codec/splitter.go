package codec

import "github.com/huffar/huffar/codec/internal/recode"

// Splitter cuts one file after another into pieces for [Hooks.RecodePieces], and finds their
// streams: in zip, gzip, PNG, PDF and JPEG files, in git's packs and objects, and in tars of
// those. It is not safe for concurrent use.
type Splitter struct {
	file recode.Splitter
	room int
}

// Plan is the streams of one piece. It holds their content, but nothing of the piece itself.
type Plan struct{ streams recode.Plan }

// Expanded returns about how many bytes the piece takes of a segment, once it is recoded.
func (p *Plan) Expanded() int { return p.streams.Expanded }

// NewSplitter returns a Splitter at the start of a file, whose pieces suit segments of this size.
func NewSplitter(segmentSize int) *Splitter {
	return &Splitter{room: min(max(segmentSize, 1<<20), recode.MaxRoom)}
}

// Reset starts another file.
func (s *Splitter) Reset() { s.file.Reset() }

// Skip passes over the file's next bytes if no stream can lie in them, and reports whether it
// has. That takes next to no time. data is a multiple of 512 bytes, or ends the file.
func (s *Splitter) Skip(data []byte) bool { return s.file.Skip(data) }

// Unskip goes back over the last n bytes, which Skip has passed.
func (s *Splitter) Unskip(n int) { s.file.Unskip(n) }

// Lookahead returns how many bytes Next needs.
func (s *Splitter) Lookahead() int { return s.room + recode.Lookahead }

// Next returns the size of the piece that data starts with, and its plan, or nil if it has no
// streams. data is the rest of the file, or at least Lookahead bytes of it. Every piece but a
// file's last has 4,096 bytes or more.
func (s *Splitter) Next(data []byte) (size int, plan *Plan) {
	size, streams := s.file.Next(data, s.room)
	if streams != nil {
		plan = &Plan{*streams}
	}
	return size, plan
}
