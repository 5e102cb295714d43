package foreign

import (
	"bufio"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/internal/scratch"
)

// A layer is one wrapper around an archive.
type layer struct {
	kind     sniff.Kind
	decoders *stream.Decoders
}

func openSequential(a *Archive, in *medium.Input, kind sniff.Kind) (_ *sequential, err error) {
	d := &sequential{Archive: a, in: in, kind: kind, first: stream.NewReader(a.job, in).FromStart()}
	// It is not known yet whether a second pass will be needed.
	if in.IsStream() || !in.Traits().CheapReads && isWrapper(kind) {
		d.copy = new(scratch.File)
		d.first.OnInput = func(data []byte, start, _ int64) { d.copy.Keep(data, start) }
	}
	for err == nil && isWrapper(d.kind) {
		l := layer{d.kind, stream.NewDecoders(a.catalog.budget)}
		d.layers = append(d.layers, l)
		l.unwrap(d.first)
		a.window += l.decoders.Window
		a.catalog.budget = a.memory.Sub(a.window)
		d.checked = d.checked || !isPackage(l.kind) && !l.decoders.Unchecked
		d.kind, err = d.identifyInner()
	}
	if err != nil {
		return nil, errors.Join(err, d.close())
	}
	return d, nil
}

func (l layer) unwrap(r *stream.Reader) {
	r.Unwrap(func(outer *bufio.Reader) io.Reader {
		if !isPackage(l.kind) {
			return compressions[l.kind](l.decoders, outer)
		}
		inner, err := packages[l.kind](outer)
		if errors.Is(err, io.EOF) {
			return stream.Failing(io.ErrUnexpectedEOF)
		} else if err != nil {
			return stream.Failing(err)
		}
		return inner
	})
}

func (d *sequential) count(matches func(sniff.Kind) bool) (n int) {
	for _, l := range d.layers {
		if matches(l.kind) {
			n++
		}
	}
	return n
}

// innermost returns the last wrapper, of which there must be one.
func (d *sequential) innermost() sniff.Kind { return d.layers[len(d.layers)-1].kind }

// unwrapped gives up on d, and returns what its wrappers hold as a stream.
func (d *sequential) unwrapped() *medium.Input {
	d.first.OnInput = nil
	_ = d.copy.Close() // nothing in it is needed
	return medium.NewStream(stream.Guard(d.first, func(err error) error {
		if d.first.Close(); errors.Is(err, io.EOF) {
			return err
		}
		return stream.Classify(d.job, err)
	}))
}

func (d *sequential) newPass(in *medium.Input) *stream.Reader {
	r := stream.NewReader(d.job, in).FromStart()
	for _, l := range d.layers {
		l.unwrap(r)
	}
	return r
}
