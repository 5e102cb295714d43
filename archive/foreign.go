package archive

import (
	"bytes"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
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
func (o ForeignOptions) internal(detail foreign.Detail) (*foreign.Options, error) {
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

// openForeign returns the tar or zip in src, or nil if src is neither. Then it
// is taken for a huffar archive, whose reader can say best what is wrong with it.
func openForeign(j *job.Job, src *medium.Input, policy keys.Policy, opts *foreign.Options) (*foreign.Archive, error) {
	// A web server has sent the end already, and the start costs a request.
	if opts == nil || src.Traits().TailFirst && endsAsHFR(src) {
		return nil, nil
	}
	start, err := src.Peek(sniff.MagicSize)
	if err != nil && !src.Traits().BadSectors {
		return nil, err
	} else if err != nil {
		return nil, nil // a bad sector, which parity may repair
	}
	kind := sniff.Identify(start)
	if len(start) == sniff.MagicSize && entry.IsZero(start) {
		const longest = 10240
		all, err := src.Peek(longest + 1)
		if err != nil {
			return nil, err
		}
		if foreign.IsEmptyTarLength(int64(len(all))) && entry.IsZero(all) && !namesOtherFormat(src.Name()) {
			kind = sniff.Tar
		}
	}
	if kind == sniff.Unknown && src.IsStream() && isZipBehindText(src, start) {
		kind = sniff.Program
	}
	switch {
	case kind == sniff.HFR, kind == sniff.Other:
		return nil, nil
	// An archive whose start is damaged may hold a zip near its end.
	case kind == sniff.Unknown && (src.IsStream() || endsAsHFR(src)):
		return nil, nil
	}
	a, err := foreign.Open(j, src, kind, *opts)
	if errors.Is(err, foreign.ErrNoZip) && !src.IsStream() {
		return nil, nil
	}
	if err == nil && policy.CheckPlain() != nil {
		return nil, errors.Join(policy.CheckPlain(), a.Close())
	}
	return a, err
}

// namesOtherFormat reports whether a file's name promises something other than a plain tar.
func namesOtherFormat(name string) bool {
	const others = ".hfr .zip .zipx .jar .war .apk .whl .epub .docx .xlsx .pptx .odt .7z .rar .cpio .deb .rpm .iso .cab " +
		".gz .tgz .zst .zstd .tzst .bz2 .tbz .tbz2 .xz .txz .lz .tlz .lz4 .lzma .z"
	name = strings.ToLower(filepath.Base(name))
	// The format may come before a further extension, as in a.hfr.previous.
	for ext := filepath.Ext(name); ext != "" && ext != ".tar"; ext = filepath.Ext(name) {
		if slices.Contains(strings.Fields(others), ext) {
			return true
		}
		name = strings.TrimSuffix(name, ext)
	}
	return false
}

// isZipBehindText spares a stream the copy that finding a zip by its end would take.
// No huffar archive passes for text, since its frames have NUL bytes.
func isZipBehindText(src *medium.Input, start []byte) bool {
	const longestText = 1 << 20
	if bytes.IndexByte(start, 0) < 0 {
		start, _ = src.Peek(longestText) // a failure comes again
	}
	text, _, _ := bytes.Cut(start, []byte{0})
	return bytes.Contains(text, []byte("PK\x03\x04"))
}

func endsAsHFR(src *medium.Input) bool {
	offset := src.Size() - int64(format.FooterSize)
	if offset < 0 {
		return false
	}
	footer, _ := medium.Fill(src, make([]byte, format.FooterSize), offset) // a failure comes again
	head, err := format.ParseHead(footer, offset)
	return err == nil && head.Kind == format.FooterFrame
}

// checkFor tells of a mistake in the options for writing a format.
func (o *WriterOptions) checkFor(f Format) error {
	switch {
	case int(f) >= len(formats):
		return job.Invalid("%v is no format", f)
	case f != FormatHFR && (o.Encrypt != nil || o.Parity > 0):
		return job.Invalid("a %v can have neither encryption nor parity; only a huffar archive can", f)
	}
	return o.check()
}

// newWriterOf returns a writer of any format, for options that have been checked.
func (o *WriterOptions) newWriterOf(j *job.Job, f Format, w medium.Output, memory job.Budget, settings foreign.Settings) entry.Writer {
	if f == FormatHFR {
		return o.newWriter(j, w, memory)
	}
	settings.Level, settings.Store = max(o.Level, 0), o.internal().Method == codec.Store
	settings.Hole = w.Hole
	return foreign.NewWriter(j, w, formats[f].kind, memory, settings)
}
