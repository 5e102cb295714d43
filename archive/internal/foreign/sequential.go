package foreign

import (
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/scratch"
)

// sequential is the driver for a format that has no directory, inside any wrappers.
// The first pass, scan, makes the catalog. A later pass only reads content.
type sequential struct {
	*Archive
	in     *medium.Input
	kind   sniff.Kind // Unknown for a single compressed file
	layers []layer    // the wrappers, outermost first

	first    *stream.Reader // has found the format, and waits for scan
	copy     *scratch.File  // of an input that is hard to read again; nil if none is kept
	keepCopy bool           // a visit may need it
	scanned  int64          // how much of the input scan has read
	checked  bool           // a wrapper or the members have checksums

	// progress, if set, is told of the input that a scan reads, in place of the job.
	progress func(start, end int64)
}

func (d *sequential) newCutter(r *stream.Reader) *cutter {
	return &cutter{
		open: func(it *item) (io.Reader, error) {
			data := io.LimitReader(r, it.End-it.Offset)
			if it.Check != nil {
				data = it.Check(data)
			}
			return data, r.SkipTo(it.Offset)
		},
		classify: func(_ *item, err error) error { return stream.Classify(d.job, err) },
	}
}

func (d *sequential) isSequential() bool    { return true }
func (d *sequential) expectVisit()          { d.keepCopy = true }
func (d *sequential) hasRandomAccess() bool { return d.layers == nil && d.in.Traits().Gap == 0 }
func (d *sequential) length() int64         { return max(d.in.Size(), d.scanned) }

func (d *sequential) close() error {
	if d.first != nil {
		d.first.Close()
	}
	if d.scanned > 0 && !d.checked {
		d.in.WarnIfUnchecked(d.job)
	}
	return d.copy.Close()
}

// countInput shows a pass's progress by its input.
func (d *sequential) countInput(size int64) func(start, end int64) {
	d.job.Expect(size)
	return func(start, end int64) { d.job.Advance(end - start) }
}

func (d *sequential) startScan() *stream.Reader {
	r := d.first
	d.first = nil
	if r == nil {
		r = d.newPass(d.in)
	}
	if !d.keepCopy {
		_ = d.copy.Close() // nothing in it is needed
		d.copy = nil
	}
	progress := d.progress
	if progress == nil {
		progress = d.countInput(d.in.Size())
	}
	progress(0, r.Consumed())
	r.OnInput = func(data []byte, start, end int64) {
		d.copy.Keep(data, start)
		progress(start, end)
	}
	return r
}

// scan makes the catalog, and calls fn for each item as it is added, with any that
// it replaces. Damage that ends the scan is reported, and is no error.
func (d *sequential) scan(fn func(it, replaced *item, content pieces) error) error {
	const groupAndOthers = 0o077
	r := d.startScan()
	defer func() {
		r.Close()
		d.scanned = r.Consumed()
	}()
	earlier := d.catalog.items // of an EachInOnePass that has failed
	d.catalog = catalog{budget: d.catalog.budget, countOnly: d.catalog.countOnly}
	var scanner member.Scanner = &singleFile{sequential: d}
	if d.kind != sniff.Unknown {
		scanner = scanners[d.kind](r)
	}
	cutter := d.newCutter(r)
	for {
		m, err := scanner.Next()
		if err != nil {
			return d.endScan(err)
		}
		m.Method = codec.Store
		if d.layers != nil {
			m.Compression = d.innermost().String()
		}
		d.checked = d.checked || m.Checked
		it, replaced, err := d.catalog.add(m)
		var content pieces
		if it != nil && err == nil {
			it.reported = it.position < len(earlier) && earlier[it.position].reported
			content = cutter.start(it)
			err = fn(it, replaced, content)
		} else if it == nil && m.Mode&groupAndOthers == 0 {
			d.topWarning = fmt.Errorf("the %v's top directory is private, with mode %04o, but only its contents are kept", d.kind, uint32(m.Mode.Perm()))
		}
		if err != nil {
			return err
		}
		if m.OpenEnded { // only its end tells its size
			if drain(content, make([]byte, pieceSize)); m.Fault != nil {
				return d.endScan(m.Fault)
			}
			m.End = m.Offset + m.Size
			m.OpenEnded = false
		}
		if err := stream.Classify(d.job, r.SkipTo(m.End)); err != nil {
			m.Fault = err
			return d.endScan(err)
		}
	}
}

// endScan takes what has ended a scan, and returns what must end the job.
func (d *sequential) endScan(err error) error {
	d.catalog.finish()
	if err == io.EOF { //nolint:errorlint // only the scanner's own EOF is a clean end
		return d.job.Err()
	}
	err = stream.Classify(d.job, err)
	if !job.IsDamage(err) || d.job.Err() != nil {
		return err
	}
	if d.layers != nil && d.kind != sniff.Unknown && !isPackage(d.innermost()) && errors.Is(err, format.ErrDamaged) {
		err = fmt.Errorf("%w; %s can't tell where the damage begins, so any entry may be wrong", err, d.innermost())
	}
	d.job.Damage(err)
	return nil
}

func (d *sequential) load(fn visitor) error {
	return d.scan(func(it, _ *item, content pieces) error {
		if fn == nil || !it.live {
			return nil
		}
		return fn(it, content)
	})
}

func (d *sequential) check() error {
	buf := make([]byte, pieceSize)
	err := d.load(func(it *item, content pieces) error {
		if it.Kind == format.File {
			drain(content, buf) // not skipped, so that a failing disk shows
		}
		return nil
	})
	switch {
	case err != nil || d.checked:
	case d.layers == nil:
		d.job.Warn(fmt.Errorf("this %v file has no checksum of its content, so only its headers and length were checked", d.kind))
	default:
		d.job.Warn(fmt.Errorf("this %v file has no checksum of its content, so only its structure was checked", d.innermost()))
	}
	return err
}

// reopen returns the input for a later pass.
func (d *sequential) reopen() (*medium.Input, error) {
	err := errContentPassed
	if d.copy != nil {
		if _, err = d.copy.ReadAt(make([]byte, 1), 0); err == nil {
			return medium.NewInput(d.copy, d.scanned), nil
		}
	}
	if d.in.IsStream() {
		return nil, err
	}
	return d.in, nil
}

func (d *sequential) visit(items []*item, fn visitor) error {
	in, err := d.reopen()
	if err != nil || len(items) == 0 {
		return err
	}
	r := d.newPass(in)
	defer r.Close()
	if !d.hasRandomAccess() { // otherwise passes are quick, and there may be many
		progress := d.countInput(in.Size())
		progress(0, r.Consumed())
		r.OnInput = func(_ []byte, start, end int64) { progress(start, end) }
		defer func() { progress(r.Consumed(), in.Size()) }()
	}
	cutter := d.newCutter(r)
	for _, it := range items {
		if err := fn(it, cutter.start(it)); err != nil {
			return err
		}
	}
	return d.job.Err()
}

func (d *sequential) each(s entry.Selector, fn eachFunc, onePass bool) error {
	// Only the end tells whether a name is a glob, and the size of a single compressed file.
	if !onePass && (!d.in.IsStream() || s.MayGlob() || d.kind == sniff.Unknown) {
		return d.eachLoaded(s, fn)
	}
	buf := make([]byte, pieceSize)
	err := d.scan(func(it, replaced *item, content pieces) error {
		mayBeAdmitted := errors.Is(it.Refusal, entry.ErrClash) && !d.in.IsStream()
		switch {
		case onePass && (replaced != nil || mayBeAdmitted):
			return job.ErrorIn(it.Name, ErrNameRepeats)
		case !s.Selects(it.Name, it.Kind):
		case it.live && it.Kind == format.Hardlink:
			return d.give(it, nil, buf, fn)
		case it.live:
			return d.give(it, content, buf, fn)
		case it.Refusal != nil:
			d.report(it)
		}
		return nil
	})
	if err == nil && !s.IsWhole() {
		_, err = d.selectByName(s) // reports the names that matched nothing
	}
	return err
}
