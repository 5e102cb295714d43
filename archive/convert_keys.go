package archive

import (
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/change"
	"github.com/huffar/huffar/archive/internal/keys"
)

func (o *ConvertOptions) rewrite() keys.Rewrite {
	if o.Decrypt {
		return keys.Decrypt
	}
	return keys.Convert
}

// keepsPacking reports whether the conversion is about keys or parity, and says
// nothing of how to pack.
func (o *ConvertOptions) keepsPacking(policy keys.Policy) bool {
	protects := policy.HasSecrets() || o.Encrypt != nil || o.Parity != 0
	return o.To == FormatHFR && protects && o.Method == nil && o.Level == 0 && !o.NoSolid && !o.Dedup
}

// reprotect copies the packed data of a huffar archive, as a merge of that one does.
func (c *converter) reprotect(w io.Writer) (err error) {
	how := &change.Options{Keys: c.keys, Rewrite: c.opts.rewrite(), Writing: c.opts.writing}
	merger := change.Merger{Job: c.job, Options: how}
	c.stats, err = merger.To(w, []change.Part{{Source: c.src}})
	return err
}
