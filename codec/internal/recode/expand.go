package recode

import (
	"bytes"
	"slices"

	"github.com/huffar/huffar/codec/internal/recode/deflate"
	"github.com/huffar/huffar/codec/internal/recode/jpeg"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// Expand returns the form of a piece, which it has restored and compared with the
// piece. It returns nil if there is any doubt about it, or if the runner has stopped.
func Expand(runner tasks.Runner, piece []byte, plan *Plan) []byte {
	outer := plan.outer.recode(runner, piece)
	inner := plan.inner.recode(runner, plan.outer.text)
	if form := plan.assemble(piece, outer, inner); Restores(runner, piece, form) {
		return form
	}

	// An odd stream costs only itself. Failing that, the inner ones may take too many steps.
	plan.outer.check(runner, outer, piece)
	plan.inner.check(runner, inner, plan.outer.text)
	for _, inner := range [][]recoded{inner, nil} {
		if form := plan.assemble(piece, outer, inner); Restores(runner, piece, form) {
			return form
		}
	}
	return nil
}

// Restores reports whether a form is valid for a piece, and gives it back.
func Restores(runner tasks.Runner, piece, form []byte) bool {
	if len(form) == 0 || len(form) > formLimit(len(piece)) {
		return false
	}
	restored := make([]byte, len(piece))
	return Restore(runner, restored, form) == nil && bytes.Equal(restored, piece)
}

// assemble returns nil if no stream is left, or if the form would be too large.
func (p *Plan) assemble(piece []byte, outer, inner []recoded) []byte {
	l := p.outer.layer(outer, 0)
	if len(l.streams) == 0 {
		return nil
	}
	form, contentsAt := l.appendTo(make([]byte, 0, p.outer.expanded(len(piece))), piece)
	if len(form) > formLimit(len(piece)) {
		return nil
	}
	if l = p.inner.layer(inner, contentsAt); len(l.streams) > 0 {
		l.isNested = true
		if nested, _ := l.appendTo(make([]byte, 0, p.inner.expanded(len(form))), form); len(nested) <= formLimit(len(piece)) {
			return nested
		}
	}
	return form
}

// recoded is what has become of a found stream. It stays plain unless ok is set.
type recoded struct {
	model       deflate.Model
	corrections []byte
	ok          bool
}

// each calls do for every stream, with workers that know nothing of other tasks.
func (f *findings) each(runner tasks.Runner, do func(w *worker, i int)) {
	groups := groups(len(f.streams), func(i int) int { return max(f.streams[i].content.size(), f.streams[i].length) })
	_ = runner.Each(len(groups), func(g int) { // the caller's next Restore fails too
		w := workers.Get().(*worker)
		defer workers.Put(w)
		w.recoder.Forget()
		for i := groups[g].start; i < groups[g].end; i++ {
			do(w, i)
		}
	})
}

func (f *findings) recode(runner tasks.Runner, data []byte) []recoded {
	results := make([]recoded, len(f.streams))
	f.each(runner, func(w *worker, i int) { results[i] = w.recode(&f.streams[i], data, f.text) })
	return results
}

// check rejects the results that don't give back their streams.
func (f *findings) check(runner tasks.Runner, results []recoded, data []byte) {
	f.each(runner, func(w *worker, i int) {
		r, found := &results[i], &f.streams[i]
		if r.ok {
			l, s := layer{contents: f.text, models: []deflate.Model{r.model}}, found.row(r, firstModel, 0)
			rebuilt, err := newRestorer(runner, len(data)).rebuild(w, &l, &s)
			r.ok = err == nil && bytes.Equal(rebuilt, join(data, found.spans).bytes)
		}
	})
}

// row returns the stream's row in a layer, in whose output the searched data starts at offset.
func (s *found) row(r *recoded, deflateKind, offset int) stream {
	row := stream{kind: deflateKind, content: s.content, history: s.history, corrections: r.corrections}
	if s.isJPEG {
		row.kind = jpegKind
	}
	for _, at := range s.spans {
		row.spans = append(row.spans, span{offset + at.start, offset + at.end})
	}
	return row
}

func (f *findings) layer(results []recoded, offset int) *layer {
	l := &layer{contents: f.text}
	covered := 0 // of the contents
	coverUpTo := func(end int) {
		if covered < end {
			l.streams = append(l.streams, stream{kind: historyKind, content: span{covered, end}})
		}
	}
	for i := range results {
		r, s := &results[i], &f.streams[i]
		if !r.ok {
			continue
		}
		if s.isJPEG {
			l.streams = append(l.streams, s.row(r, 0, offset))
		} else if kind, ok := l.addModel(r.model); ok {
			coverUpTo(s.content.start)
			covered = s.content.end
			l.streams = append(l.streams, s.row(r, kind, offset))
		}
	}
	if len(l.streams) > 0 {
		coverUpTo(len(f.text))
	}
	return l
}

func (w *worker) recode(s *found, data, text []byte) (r recoded) {
	if s.isJPEG {
		var used int
		r.corrections, used, r.ok = jpeg.Encode(nil, data[s.spans[0].start:s.spans[0].end])
		r.ok = r.ok && used == s.length
		return r
	}

	// The last block may end in a byte that belongs to what follows, even to the next piece.
	w.joined = w.joined[:0]
	for _, span := range s.spans {
		w.joined = append(w.joined, data[span.start:span.end]...)
	}
	w.joined = append(w.joined, s.lastBits)

	// This leaves some of the piece's steps for the content of inner streams, and for history.
	const allowedSteps = stepsPerByte * 3 / 4
	r.model, r.corrections, r.ok = w.recoder.Recode(deflate.Source{
		Data:       w.joined,
		Start:      s.startBit,
		End:        s.endBit,
		History:    text[s.content.start-s.history : s.content.start],
		WindowBits: s.windowBits,
		MaxSteps:   allowedSteps*int64(s.length) + int64(s.history),
	})
	r.corrections = slices.Clone(r.corrections)
	return r
}
