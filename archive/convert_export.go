package archive

import (
	"cmp"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// newOutput returns a writer of the chosen format, and a way to abandon it.
func (c *converter) newOutput(w io.Writer) (_ foreign.Writer, abort func(error), err error) {
	if c.opts.To == FormatHFR {
		out, err := NewWriter(w, &c.opts.WriterOptions)
		return entryWriter{out}, out.abort, err
	}
	settings := foreign.Settings{Level: max(c.opts.Level, 0), Store: c.opts.method() == codec.Store}
	if c.opts.To == FormatZip {
		out, err := foreign.NewZipWriter(w, settings)
		return out, func(error) {}, err
	}
	out, err := foreign.NewTarWriter(w, formats[c.opts.To].signature, settings)
	return out, func(error) {}, err
}

// export writes out the entries of a huffar archive.
func (c *converter) export(src *Source, w io.Writer, nameEntries bool) error {
	out, abort, err := c.newOutput(w)
	if err != nil {
		return err
	}
	c.stats = Stats{}
	var lost losses
	err = src.each(c.ctx, &ReadOptions{Threads: c.opts.Threads}, c.report, func(stored entry, content io.Reader) error {
		if err := c.damage(); err != nil {
			return err
		}
		e := foreignEntry(stored)
		if err := out.Add(e, content); err != nil {
			return err
		}
		lost.add(e)
		c.count(e)
		if nameEntries {
			c.report.entry(e.Name)
		}
		return nil
	})
	if err = cmp.Or(err, c.damage()); err != nil {
		abort(err)
		return err
	}
	lost.warn(c.report)
	return out.Close()
}

// damage ends a conversion once the reading has reported a damaged place, so
// that an output with entries missing is never finished.
func (c *converter) damage() error {
	if faults := c.report.result(nil); isDamage(faults) {
		return errors.New("stopped, since the input is not whole; huffar extract saves what it can")
	}
	return nil
}

func foreignEntry(stored entry) *foreign.Entry {
	h := headerOf(stored[0])
	e := &foreign.Entry{
		Name: h.Name, Kind: stored.kind(), Mode: h.Mode, ModTime: h.ModTime,
		Target: h.Target, Owner: h.Owner, Xattrs: h.Xattrs, Size: stored.size(),
	}
	for _, r := range stored {
		if r.Data == format.Hole {
			e.Holes = append(e.Holes, format.Span{Offset: r.Start, Length: r.Size})
		}
	}
	return e
}
