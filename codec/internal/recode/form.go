// Package recode undoes the DEFLATE and JPEG coding inside a piece, and restores it bit for bit.
//
// A Splitter cuts a file into pieces and finds their streams. Expand turns each piece
// into a form, which holds the streams' content, and which lz or dense then codes.
// Restore turns a form back into the piece. Only Restore is frozen by spec/recoding.md.
package recode

import (
	"errors"
	"slices"

	"github.com/huffar/huffar/codec/internal/recode/deflate"
	"github.com/huffar/huffar/codec/internal/recode/wire"
)

// The limits of the format.
const (
	// MaxForm is the most bytes that a form has, and so has a layer within it.
	MaxForm = 1 << 26

	// MaxExpansion is the most bytes that either has for each byte of the piece.
	MaxExpansion = 1024

	stepsPerByte     = 4096 // of the piece
	stepsPerJPEGByte = 256
	maxModels        = 64
	maxStreams       = 1 << 18
)

// The kinds of stream. Those from firstModel on are DEFLATE.
const (
	historyKind = iota // content from which nothing is rebuilt
	jpegKind
	firstModel
)

// span is a stretch of bytes.
type span struct{ start, end int }

func (s span) size() int { return s.end - s.start }

// stream is one row of a layer's directory.
type stream struct {
	kind        int
	content     span // in the layer's contents
	history     int
	corrections []byte // of a JPEG, its whole coded form
	spans       []span // where its bytes go
}

func (s *stream) length() (n int) {
	for _, span := range s.spans {
		n += span.size()
	}
	return n
}

// layer is a form taken apart. Its output is the piece, or another layer if it is nested.
type layer struct {
	isNested bool
	models   []deflate.Model
	streams  []stream
	contents []byte
	plain    []byte // the bytes of the output that lie in no span
	size     int    // of the output
}

var (
	errDirectory = errors.New("a number in a form's directory is missing or out of range (rule R1)")
	errSections  = errors.New("a form is shorter than its directory says (rule R2)")
	errHistory   = errors.New("a stream's history starts before the contents (rule R3)")
	errSize      = errors.New("a form does not give the piece's size (rule R4)")
	errNesting   = errors.New("a form's inner layer is too large, or nested again (rule R5)")
)

func parseLayer(form []byte) (*layer, error) {
	r := wire.Reader{Rest: form}
	l := &layer{isNested: r.Number(0, 1) == 1}
	for range r.Number(0, maxModels) {
		l.models = append(l.models, deflate.ReadModel(&r))
	}
	l.streams = make([]stream, r.Number(0, min(maxStreams, len(form))))
	corrections := make([]int, len(l.streams))
	var contents, gaps int
	for i := range l.streams {
		s := &l.streams[i]
		s.kind = r.Number(0, firstModel+len(l.models)-1)
		if s.kind != jpegKind {
			s.content = span{contents, contents + r.Number(0, MaxForm)}
			contents = s.content.end
		}
		if s.kind >= firstModel {
			s.history = r.Number(0, deflate.Window)
		}
		if s.kind != historyKind {
			corrections[i] = r.Number(0, MaxForm)
			gaps += l.readSpans(&r, s)
		}
		switch {
		case r.Failed:
			return nil, errDirectory
		case contents > len(form):
			return nil, errSections
		case s.history > s.content.start:
			return nil, errHistory
		}
	}
	if r.Failed {
		return nil, errDirectory
	}

	for i, size := range corrections {
		l.streams[i].corrections = r.Bytes(size)
	}
	l.contents = r.Bytes(contents)
	l.plain = r.Rest
	if r.Failed || gaps > len(l.plain) {
		return nil, errSections
	}
	l.size += len(l.plain) - gaps
	return l, nil
}

// readSpans returns the plain bytes that lie before and between them.
func (l *layer) readSpans(r *wire.Reader, s *stream) (gaps int) {
	for more := true; more; {
		gap := r.Number(0, MaxForm-l.size)
		start := l.size + gap
		code := r.Number(2, 2*(MaxForm-start)+1)
		more = code&1 == 1
		l.size = start + code/2
		s.spans = append(s.spans, span{start, l.size})
		gaps += gap
	}
	return gaps
}

// addModel returns the kind of stream that has this model.
func (l *layer) addModel(m deflate.Model) (kind int, ok bool) {
	i := slices.Index(l.models, m)
	if i < 0 && len(l.models) == maxModels {
		return 0, false
	}
	if i < 0 {
		i = len(l.models)
		l.models = append(l.models, m)
	}
	return firstModel + i, true
}

// appendTo appends the layer that gives output, and tells where in dst its contents start.
func (l *layer) appendTo(dst, output []byte) (_ []byte, contentsAt int) {
	dst = wire.Append(dst, flag(l.isNested))
	dst = wire.Append(dst, len(l.models))
	for _, m := range l.models {
		dst = m.Append(dst)
	}
	dst = wire.Append(dst, len(l.streams))
	end := 0
	for i := range l.streams {
		s := &l.streams[i]
		dst = wire.Append(dst, s.kind)
		if s.kind != jpegKind {
			dst = wire.Append(dst, s.content.size())
		}
		if s.kind >= firstModel {
			dst = wire.Append(dst, s.history)
		}
		if s.kind != historyKind {
			dst = wire.Append(dst, len(s.corrections))
		}
		for j, span := range s.spans {
			dst = wire.Append(dst, span.start-end)
			dst = wire.Append(dst, 2*span.size()+flag(j < len(s.spans)-1))
			end = span.end
		}
	}
	for i := range l.streams {
		dst = append(dst, l.streams[i].corrections...)
	}
	contentsAt = len(dst)
	dst = append(dst, l.contents...)
	for gap := range l.gaps(len(output)) {
		dst = append(dst, output[gap.start:gap.end]...)
	}
	return dst, contentsAt
}

// gaps yields the stretches of an output of this size that lie in no span.
func (l *layer) gaps(size int) func(yield func(span) bool) {
	return func(yield func(span) bool) {
		end := 0
		for i := range l.streams {
			for _, s := range l.streams[i].spans {
				if !yield(span{end, s.start}) {
					return
				}
				end = s.end
			}
		}
		yield(span{end, size})
	}
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}
