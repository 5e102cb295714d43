package foreign

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/cpio"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/foreign/tar"
	"github.com/huffar/huffar/archive/internal/foreign/zip"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// A format plugs in with a row in one of these tables, and its magic number in package sniff.
var (
	scanners = map[sniff.Kind]func(*stream.Reader) member.Scanner{
		sniff.Tar:  tar.NewScanner,
		sniff.Cpio: cpio.NewScanner,
	}
	indexes = map[sniff.Kind]func(member.Env, *medium.Input) (member.Index, error){
		sniff.Zip:     zip.Open,
		sniff.Program: zip.OpenEmbedded,
	}
	wrappers = map[sniff.Kind]func(*stream.Decoders, io.Reader) io.Reader{
		sniff.Gzip:  (*stream.Decoders).Gzip,
		sniff.Bzip2: (*stream.Decoders).Bzip2,
		sniff.Zstd:  (*stream.Decoders).Zstd,
		sniff.XZ:    (*stream.Decoders).XZ,
	}
)

// Open returns the archive in the job's input, which stays open. It returns nil
// if that is of no other format: then the reader of huffar archives can say best
// what is wrong with it.
func Open(j *job.Job, in *medium.Input, opts Options) (*Archive, error) {
	kind, err := identify(in)
	if err != nil || scanners[kind] == nil && indexes[kind] == nil && wrappers[kind] == nil {
		return nil, err
	}
	a, err := openAs(j, in, kind, opts)
	if errors.Is(err, zip.ErrNotEmbedded) && !in.IsStream() {
		return nil, nil
	}
	if err == nil && opts.Keys.CheckPlain() != nil {
		return nil, errors.Join(opts.Keys.CheckPlain(), a.Close())
	}
	return a, err
}

func openAs(j *job.Job, in *medium.Input, kind sniff.Kind, opts Options) (*Archive, error) {
	a := newArchive(j, opts)
	j.Forecast(func(d *job.Demand) { a.forecast(in, kind, d) })
	err := j.Memory().Need("reading this format", readerMemory)
	if err == nil {
		err = a.open(in, kind)
	}
	if err != nil {
		return nil, err
	}
	return a, nil
}

func (a *Archive) open(in *medium.Input, kind sniff.Kind) (err error) {
	if open := indexes[kind]; open != nil {
		a.driver, err = openIndexed(a, in, open)
	} else {
		a.driver, err = openSequential(a, in, kind)
	}
	return err
}

// identify returns Program for any input that may have a zip at its end.
func identify(in *medium.Input) (sniff.Kind, error) {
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
	case tar.IsEmpty(start) && !sniff.NamesOtherThanTar(in.Name()):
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

// identifyInner returns the format inside a wrapper.
func identifyInner(r *stream.Reader) (sniff.Kind, error) {
	start, err := r.Peek(sniff.MagicSize)
	if kind := sniff.Identify(start); scanners[kind] != nil {
		return kind, nil
	}
	if len(start) == sniff.MagicSize && entry.IsZero(start) {
		return sniff.Tar, nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		// Damage can make a tar look like anything. The checksum tells, if it is near.
		err = r.SkipTo(16 << 20)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return sniff.Unknown, stream.Classify(r.Job(), err)
	}
	return sniff.Unknown, fmt.Errorf("%w: it is a compressed file with no tar inside", format.ErrNotArchive)
}

// forecast adds the memory that reading needs. It counts the members in a pass that keeps none.
func (a *Archive) forecast(in *medium.Input, kind sniff.Kind, d *job.Demand) {
	const usualWindow = 9 << 20
	if in.IsStream() {
		d.Reading = max(d.Reading, readerMemory+max(usualWindow, d.Refused))
		d.Records += 4 * a.catalog.used
		return
	}
	silent := a.job.Silent(readerMemory + usualWindow)
	defer silent.Close()
	counter := newArchive(silent, a.opts)
	counter.catalog.countOnly = true
	err := counter.open(in, kind)
	if err == nil {
		err = errors.Join(counter.driver.load(nil), counter.driver.close())
	}
	if errors.Is(err, format.ErrLimit) { // the window is too large for this pass
		counter.catalog.used = min(4*in.Size(), 256<<20)
	}
	d.Reading = max(d.Reading, readerMemory+counter.window)
	d.Records += counter.catalog.used
	d.Size += counter.catalog.size
}
