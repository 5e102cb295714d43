package archive

import (
	"github.com/huffar/huffar/archive/internal/convert"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/foreign/encode"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/codec"
)

// ForeignOptions let a job read archives of other formats.
type ForeignOptions struct {
	// Foreign accepts zip, 7z, RAR, tar, cpio, ar, Debian and RPM packages, and files
	// compressed with gzip, zstd, bzip2, xz, lz4, lzip or lzma, which may hold any
	// archive. They are recognised by content, and their further volumes are found by
	// name. Without it they are errors of class [ErrNotArchive]. An encrypted one needs
	// a [Passphrase] from [Source.Unlock].
	//
	// Their entries get the names that a huffar archive allows, and the last of a
	// repeated name wins. One that has ".." in its name or lies below a link is a
	// fault. Not all their content can be checked before it is passed on: a zip has
	// one CRC for a file, a compressed tar one for all of them, and a plain tar none.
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

// checkFor validates the options for writing the given format.
func (o *WriterOptions) checkFor(f Format) error {
	switch {
	case int(f) >= len(formats):
		return job.Invalid("%v is no format", f)
	case f != FormatHFR && o.Parity > 0:
		return job.Invalid("a %v can't have parity; only a huffar archive can", f)
	case f == FormatZip && o.Encrypt != nil && o.zipPassphrase() == nil:
		return job.Invalid("a zip can be encrypted only with a passphrase, and not with public keys")
	case f.isTar() && o.Encrypt != nil:
		return job.Invalid("a %v can't be encrypted; only a huffar archive or a zip can", f)
	case f != FormatHFR && o.SegmentSize != 0:
		return job.Invalid("a %v has no segments whose size could be set", f)
	}
	return o.check()
}

// zipPassphrase returns nil unless a [Passphrase] is the only recipient.
func (o *WriterOptions) zipPassphrase() (p *keys.Passphrase) {
	if recipients := o.recipients(); len(recipients) == 1 {
		p, _ = recipients[0].(*keys.Passphrase)
	}
	return p
}

// target is for options that have been checked.
func (o *WriterOptions) target(f Format, detail member.Detail) convert.Target {
	hfr := o.internal()
	return convert.Target{
		HFR: hfr, HasMethod: o.Method != nil, HasParity: o.Parity != 0,
		Foreign: encode.Settings{Kind: formats[f].kind, Level: max(o.Level, 0), Store: hfr.Method == codec.Store, Passphrase: o.zipPassphrase(), Detail: detail},
	}
}
