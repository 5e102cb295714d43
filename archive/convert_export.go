package archive

import (
	"cmp"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/source"
	"github.com/huffar/huffar/archive/internal/store"
	"github.com/huffar/huffar/codec"
)

// newOutput returns a writer of the chosen format, and a way to abandon it.
func (c *converter) newOutput(w io.Writer) (_ foreign.Writer, abort func(error), err error) {
	if c.opts.To == FormatHFR {
		out := c.opts.newWriter(c.job.Context(), w)
		return entryWriter{out}, out.Abort, nil
	}
	settings := foreign.Settings{Level: max(c.opts.Level, 0), Store: c.opts.internal().Method == codec.Store}
	if c.opts.To == FormatZip {
		out, err := foreign.NewZipWriter(w, settings)
		return out, func(error) {}, err
	}
	out, err := foreign.NewTarWriter(w, formats[c.opts.To].signature, settings)
	return out, func(error) {}, err
}

// export writes out the entries of a huffar archive.
func (c *converter) export(src *source.Source, w io.Writer, nameEntries bool) error {
	in, err := store.Open(c.job, src)
	if err != nil {
		return err
	}
	defer in.Close()
	out, abort, err := c.newOutput(w)
	if err != nil {
		return err
	}
	c.stats = Stats{}
	var lost losses
	err = in.Each(entry.All(), func(stored *entry.Entry, content io.Reader) error {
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
			c.job.Handled(e.Name)
		}
		return nil
	})
	if err = cmp.Or(err, c.damage()); err != nil {
		abort(err)
		return err
	}
	lost.warn(c.job)
	return out.Close()
}

// damage ends a conversion once the reading has reported a damaged place, so
// that an output with entries missing is never finished.
func (c *converter) damage() error {
	if c.job.Damaged() {
		return errors.New("stopped, since the input is not whole; huffar extract saves what it can")
	}
	return nil
}

func foreignEntry(e *entry.Entry) *foreign.Entry {
	return &foreign.Entry{
		Name: e.Name, Kind: e.Kind, Mode: e.Mode, ModTime: e.ModTime,
		Target: e.Target, Owner: e.Owner, Xattrs: e.Xattrs, Size: e.Size, Holes: e.Holes,
	}
}
