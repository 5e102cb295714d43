package recode

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/codec/internal/recode/deflate"
	"github.com/huffar/huffar/codec/internal/recode/jpeg"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// worker is the memory of one task.
type worker struct {
	rebuilder deflate.Rebuilder
	recoder   deflate.Recoder
	joined    []byte // the bytes of a stream, without gaps
}

var workers = sync.Pool{New: func() any { return new(worker) }}

// taskSize is about how many bytes of content make a task.
const taskSize = 512 << 10

// groups cuts a list of count streams into tasks.
func groups(count int, size func(i int) int) (groups []span) {
	start, sum := 0, 0
	for i := range count {
		if sum += size(i); sum >= taskSize || i == count-1 {
			groups = append(groups, span{start, i + 1})
			start, sum = i+1, 0
		}
	}
	return groups
}

// Restore fills dst, which has the size of the piece, from its form.
func Restore(runner tasks.Runner, dst, form []byte) error {
	r := newRestorer(runner, len(dst))
	_, l, err := r.open(form, len(dst))
	if err != nil {
		return err
	}
	return r.restore(l, dst)
}

type restorer struct {
	tasks.Runner
	stepsLeft atomic.Int64
}

func newRestorer(runner tasks.Runner, size int) *restorer {
	r := &restorer{Runner: runner}
	r.stepsLeft.Store(stepsPerByte * int64(size))
	return r
}

// open returns the layer whose output is the piece, and the one that it was nested in, if any.
func (r *restorer) open(form []byte, size int) (nested, last *layer, err error) {
	last, err = parseLayer(form)
	if err == nil && last.isNested {
		nested = last
		if nested.size > formLimit(size) {
			return nil, nil, errNesting
		}
		inner := make([]byte, nested.size)
		if err := r.restore(nested, inner); err != nil {
			return nil, nil, err
		}
		last, err = parseLayer(inner)
	}
	switch {
	case err != nil:
		return nil, nil, err
	case last.isNested:
		return nil, nil, errNesting
	case last.size != size:
		return nil, nil, errSize
	}
	return nested, last, nil
}

func formLimit(size int) int { return min(size, MaxForm/MaxExpansion) * MaxExpansion }

func (r *restorer) restore(l *layer, dst []byte) error {
	plain := l.plain
	for gap := range l.gaps(len(dst)) {
		plain = plain[copy(dst[gap.start:gap.end], plain):]
	}
	groups := groups(len(l.streams), func(i int) int {
		s := &l.streams[i]
		return max(s.content.size(), s.length())
	})
	errs := make([]error, len(groups))
	err := r.Each(len(groups), func(g int) {
		w := workers.Get().(*worker)
		defer workers.Put(w)
		for i := groups[g].start; i < groups[g].end && errs[g] == nil; i++ {
			var rebuilt []byte
			if rebuilt, errs[g] = r.rebuild(w, l, &l.streams[i]); errs[g] == nil {
				for _, at := range l.streams[i].spans {
					rebuilt = rebuilt[copy(dst[at.start:at.end], rebuilt):]
				}
			}
		}
	})
	return cmp.Or(err, cmp.Or(errs...))
}

// rebuild returns the bytes of a stream, which are good until the worker's next use.
func (r *restorer) rebuild(w *worker, l *layer, s *stream) (rebuilt []byte, err error) {
	switch s.kind {
	case historyKind:
	case jpegKind:
		if r.stepsLeft.Add(-stepsPerJPEGByte*int64(s.length())) < 0 {
			return nil, deflate.ErrSteps
		}
		w.joined = slices.Grow(w.joined[:0], s.length())
		rebuilt = w.joined[:s.length()]
		err = jpeg.Decode(rebuilt, s.corrections)
	default:
		var steps int64
		rebuilt, steps, err = w.rebuilder.Rebuild(deflate.Stream{
			Model:       l.models[s.kind-firstModel],
			Text:        l.contents[s.content.start-s.history : s.content.end],
			History:     s.history,
			Corrections: s.corrections,
			Length:      s.length(),
		}, r.stepsLeft.Load())
		if r.stepsLeft.Add(-steps) < 0 {
			return nil, deflate.ErrSteps
		}
	}
	return rebuilt, err
}

// Stream describes one stream of a form.
type Stream struct {
	Kind    string // "deflate" or "jpeg"
	Encoder string // the one that predicts a DEFLATE stream best
	IsInner bool   // it lies in the content of another stream
	Offset  int    // in the piece; 0 if it is inner
	Length  int
	Content int // of a DEFLATE stream
	Kept    int // the corrections of a DEFLATE stream, or all that is left of a JPEG
}

// Describe lists the streams in the form of a piece of this size, the inner ones last.
func Describe(form []byte, size int) ([]Stream, error) {
	nested, last, err := newRestorer(tasks.Runner{}, size).open(form, size)
	if err != nil {
		return nil, err
	}
	streams := last.describe(nil)
	if nested != nil {
		streams = nested.describe(streams)
	}
	return streams, nil
}

func (l *layer) describe(streams []Stream) []Stream {
	for i := range l.streams {
		s := &l.streams[i]
		if s.kind == historyKind {
			continue
		}
		d := Stream{Kind: "jpeg", IsInner: l.isNested, Length: s.length(), Kept: len(s.corrections)}
		if !l.isNested {
			d.Offset = s.spans[0].start
		}
		if s.kind >= firstModel {
			d.Kind = "deflate"
			d.Encoder = l.models[s.kind-firstModel].String()
			d.Content = s.content.size()
		}
		streams = append(streams, d)
	}
	return streams
}
