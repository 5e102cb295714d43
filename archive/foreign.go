package archive

import (
	"github.com/huffar/huffar/archive/internal/convert"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/codec"
)

// ForeignOptions let a job read archives of other formats.
type ForeignOptions struct {
	// Foreign accepts a zip, and a tar that is plain or compressed with gzip,
	// zstd, bzip2 or xz. They are recognised by content. Without it they are
	// errors of class [ErrNotArchive].
	//
	// Their entries get the names that a huffar archive allows, and the last of a
	// repeated name wins. One that has ".." in its name, lies below a link or is
	// encrypted is a fault. Not all their content can be checked before it is
	// passed on: a zip has one CRC for a file, a compressed tar one for all of
	// them, and a plain tar none.
	Foreign bool
	// Encoding is the code page of a zip's unmarked names, such as "cp932", "gbk"
	// or "cp866". If it is empty and they are not UTF-8, cp437 is taken, with a warning.
	Encoding string
}

// internal returns nil unless other formats are accepted.
func (o ForeignOptions) internal(detail member.Detail) (*foreign.Options, error) {
	opts := &foreign.Options{Detail: detail}
	if o.Encoding != "" {
		var err error
		opts.Encoding, err = codepage.Lookup(o.Encoding)
		if err != nil {
			return nil, job.Invalid("%v", err)
		}
	}
	if !o.Foreign {
		return nil, nil
	}
	return opts, nil
}

// openForeign returns nil if in is to be read as a huffar archive.
func openForeign(j *job.Job, in *medium.Input, policy keys.Policy, opts *foreign.Options) (*foreign.Archive, error) {
	if opts == nil {
		return nil, nil
	}
	opts.Keys = policy
	return foreign.Open(j, in, *opts)
}

// checkFor validates the options for writing the given format.
func (o *WriterOptions) checkFor(f Format) error {
	switch {
	case int(f) >= len(formats):
		return job.Invalid("%v is no format", f)
	case f != FormatHFR && (o.Encrypt != nil || o.Parity > 0):
		return job.Invalid("a %v can have neither encryption nor parity; only a huffar archive can", f)
	}
	return o.check()
}

// target is for options that have been checked.
func (o *WriterOptions) target(f Format, detail member.Detail) convert.Target {
	hfr := o.internal()
	return convert.Target{
		HFR: hfr, HasMethod: o.Method != nil, HasParity: o.Parity != 0,
		Foreign: foreign.Settings{Kind: formats[f].kind, Level: max(o.Level, 0), Store: hfr.Method == codec.Store, Detail: detail},
	}
}
