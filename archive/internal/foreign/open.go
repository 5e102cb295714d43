package foreign

import (
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign/ar"
	"github.com/huffar/huffar/archive/internal/foreign/cpio"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/rar"
	"github.com/huffar/huffar/archive/internal/foreign/rpm"
	"github.com/huffar/huffar/archive/internal/foreign/sevenzip"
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
		sniff.Ar:   ar.NewScanner,
	}
	indexes = map[sniff.Kind]func(member.Env, *medium.Input) (member.Index, error){
		sniff.Zip:      zip.Open,
		sniff.SevenZip: sevenzip.Open,
		sniff.RAR:      rar.Open,
		sniff.Program:  openEmbedded,
	}
	compressions = map[sniff.Kind]func(*stream.Decoders, io.Reader) io.Reader{
		sniff.Gzip:  (*stream.Decoders).Gzip,
		sniff.Bzip2: (*stream.Decoders).Bzip2,
		sniff.Zstd:  (*stream.Decoders).Zstd,
		sniff.XZ:    (*stream.Decoders).XZ,
		sniff.LZ4:   (*stream.Decoders).LZ4,
		sniff.Lzip:  (*stream.Decoders).Lzip,
		sniff.LZMA:  (*stream.Decoders).LZMAFile,
	}
	packages = map[sniff.Kind]func(io.Reader) (io.Reader, error){
		sniff.Deb: ar.DebianData,
		sniff.RPM: rpm.Payload,
	}
)

func isPackage(kind sniff.Kind) bool { return packages[kind] != nil }
func isWrapper(kind sniff.Kind) bool { return compressions[kind] != nil || isPackage(kind) }
func isForeign(kind sniff.Kind) bool {
	return scanners[kind] != nil || indexes[kind] != nil || isWrapper(kind)
}

// Open returns the archive in the job's input, which stays open. If that is of no other
// format, it returns the input to read as a huffar archive instead: in itself, its
// volumes joined, or what it has compressed. That reader can say best what is wrong with it.
func Open(j *job.Job, in *medium.Input, opts Options) (*Archive, *medium.Input, error) {
	in, name, err := joinNumbered(j, in, opts)
	if err != nil {
		return nil, nil, err
	}
	kind, err := identify(in, name)
	if err != nil || !isForeign(kind) {
		return nil, in, err
	}
	a := newArchive(j, in, name, opts)
	hfr, err := a.openWithin(in, kind)
	switch {
	case errors.Is(err, zip.ErrNotEmbedded) && !in.IsStream():
		return nil, in, nil
	case err != nil || hfr != nil:
		return nil, hfr, err
	case !a.encrypted && opts.Keys.CheckPlain() != nil:
		return nil, nil, errors.Join(opts.Keys.CheckPlain(), a.Close())
	}
	return a, nil, nil
}

// openWithin is open within the job's memory.
func (a *Archive) openWithin(in *medium.Input, kind sniff.Kind) (hfr *medium.Input, err error) {
	a.job.Forecast(func(d *job.Demand) { a.forecast(in, kind, d) })
	if err := a.job.Memory().Need("reading this format", readerMemory); err != nil {
		return nil, err
	}
	if hfr, err = a.open(in, kind); hfr != nil {
		a.job.Reserve(a.window)
	}
	return hfr, err
}

// open sets the driver, unless the wrappers turn out to hold a huffar archive.
func (a *Archive) open(in *medium.Input, kind sniff.Kind) (hfr *medium.Input, err error) {
	if indexes[kind] == nil {
		d, err := openSequential(a, in, kind)
		if err != nil || d.kind != sniff.HFR && indexes[d.kind] == nil {
			a.driver = d
			return nil, err
		}
		if in, kind = d.unwrapped(), d.kind; kind == sniff.HFR {
			return in, nil
		}
	}
	a.driver, err = openIndexed(a, in, indexes[kind])
	return nil, err
}

// openEmbedded finds the archive in a self-extractor, or a zip at the end of anything.
func openEmbedded(env member.Env, in *medium.Input) (member.Index, error) {
	index, err := zip.OpenEmbedded(env, in)
	if start, _ := in.Peek(sniff.MagicSize); !errors.Is(err, zip.ErrNotEmbedded) || sniff.Identify(start) != sniff.Program {
		return index, err
	}
	program, _ := in.Peek(int(min(in.Size(), 4<<20))) // after a read error, nothing is found
	if at := sevenzip.Find(program); at >= 0 {
		return sevenzip.OpenAt(env, in, int64(at))
	}
	if rar.IsIn(program[:min(len(program), 1<<20)]) {
		return rar.Open(env, in)
	}
	return nil, err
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
	counter := newArchive(silent, in, a.name, a.opts)
	counter.catalog.countOnly = true
	hfr, err := counter.open(in, kind)
	if err == nil && hfr == nil {
		err = errors.Join(counter.driver.load(nil), counter.driver.close())
	}
	if errors.Is(err, format.ErrLimit) { // the window is too large for this pass
		counter.catalog.used = min(4*in.Size(), 256<<20)
	}
	d.Reading = max(d.Reading, readerMemory+counter.window)
	d.Records += counter.catalog.used
	d.Size += counter.catalog.size
}
