package archive

import (
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/change"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/source"
	"github.com/huffar/huffar/codec"
)

// carryOver is [WriterOptions.inherit] for a conversion, whose purpose may be to
// change the keys. One kind may take the place of the other, but an input that has
// both loses neither unasked.
func (o *ConvertOptions) carryOver(j *job.Job, from frame.Protection) error {
	warnings := o.keyWarnings(from)
	if o.To != FormatHFR {
		from.Parity = 0
	}
	switch {
	case o.Decrypt, o.Encrypt != nil && from.Passphrase != from.PublicKeys:
		from.Passphrase, from.PublicKeys = false, false
	case o.Encrypt == nil && !isPlain(from):
		return job.Classed(ErrRecipients, "the archive is encrypted, and the output would not be")
	}
	err := o.inherit(from)
	if err == nil && !o.Decrypt {
		for _, warning := range warnings {
			j.Warn(warning)
		}
	}
	return err
}

// keepsPacking reports whether the conversion is about keys or parity, and says
// nothing of how to pack.
func (o *ConvertOptions) keepsPacking(src *source.Source) bool {
	protects := src.Keys != nil || o.Encrypt != nil || o.Parity != 0
	return o.To == FormatHFR && protects && o.Method == nil && o.Level == 0 && !o.NoSolid && !o.Dedup
}

// reprotect copies the packed data of a huffar archive, as a merge of that one does.
func (c *converter) reprotect(w io.Writer) (err error) {
	how := &change.Options{
		Unlock: func(*source.Source) {}, // c.src has its keys
		Writing: func(method codec.Method, inputs []frame.Protection) (change.Writing, error) {
			o := c.opts
			if err := o.carryOver(c.job, inputs[0]); err != nil {
				return change.Writing{}, err
			}
			return o.writing(method, nil)
		},
	}
	merger := change.Merger{Job: c.job, Options: how}
	c.stats, err = merger.To(w, []change.Part{{Source: c.src}})
	return err
}
