package foreign

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/foreign/tar"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// identify returns Program for any input that may have a zip at its end.
func identify(in *medium.Input, name string) (sniff.Kind, error) {
	endsAsHFR := func() bool { return !in.IsStream() && sniff.EndsAsHFR(in, in.Size()) }
	if in.Traits().TailFirst && endsAsHFR() {
		return sniff.HFR, nil
	}
	start, err := in.Peek(sniff.MagicSize)
	if err == nil && entry.IsZero(start) {
		start, err = in.Peek(tar.RecordSize + 1)
	}
	switch kind := sniff.Identify(start); {
	case err != nil && in.Traits().BadSectors:
		return sniff.HFR, nil // parity may repair it
	case err != nil, kind != sniff.Unknown:
		return kind, err
	case tar.IsEmpty(start) && !sniff.NamesOtherThanTar(name):
		return sniff.Tar, nil
	case in.IsStream() && !isZipBehindText(in, start):
		return sniff.Unknown, nil
	case endsAsHFR(): // with a damaged start, and perhaps a zip among its last entries
		return sniff.HFR, nil
	}
	return sniff.Program, nil
}

// isZipBehindText avoids copying a stream just to look for a zip at its end.
// No huffar archive passes for text, since its frames have NUL bytes.
func isZipBehindText(in *medium.Input, start []byte) bool {
	const longestText = 1 << 20
	if !slices.Contains(start, 0) {
		start, _ = in.Peek(longestText) // the next read gets any error again
	}
	text, _, _ := bytes.Cut(start, []byte{0})
	return bytes.Contains(text, []byte("PK\x03\x04"))
}

// identifyInner returns the format inside the wrappers so far, or Unknown for a single file.
func (d *sequential) identifyInner() (sniff.Kind, error) {
	const maxCompressions = 2
	r := d.first
	start, err := r.Peek(sniff.MagicSize)
	if err == nil && entry.IsZero(start) {
		start, err = r.Peek(tar.RecordSize + 1)
	}
	kind := sniff.Identify(start)
	mustHoldArchive := sniff.NamesCompressedTar(d.name) || d.count(isPackage) > 0
	switch {
	case compressions[kind] != nil && len(d.layers)-d.count(isPackage) == maxCompressions, isPackage(kind) && d.count(isPackage) > 0:
	case kind == sniff.HFR || isForeign(kind) && kind != sniff.Program:
		return kind, nil
	case errors.Is(err, io.EOF) && tar.IsEmpty(start), mustHoldArchive && len(start) >= sniff.MagicSize && entry.IsZero(start[:sniff.MagicSize]):
		return sniff.Tar, nil
	}
	if !mustHoldArchive && (len(start) > 0 || errors.Is(err, io.EOF)) {
		return sniff.Unknown, nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		// Damage can make a tar look like anything. The checksum tells, if it is near.
		err = r.SkipTo(16 << 20)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return sniff.Unknown, stream.Classify(r.Job(), err)
	}
	if d.count(isPackage) > 0 {
		return sniff.Unknown, fmt.Errorf("%w: the files of this package are in a form that huffar doesn't read; use rpm2archive or dpkg-deb", format.ErrNotArchive)
	}
	return sniff.Unknown, fmt.Errorf("%w: it is a compressed file with no tar inside", format.ErrNotArchive)
}
