// Package foreign reads and writes tar and zip archives as entries.
//
// Both formats allow what a huffar archive does not: any name, the same name
// twice, an entry below a link. A catalog decides which of their members count,
// so that all jobs agree. A zip's catalog comes from its directory. A tar's takes
// a pass over all of it, so extraction builds that as it goes.
//
// Faults in an input wrap the error classes of package format.
package foreign

import (
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// Options say how an archive is read.
type Options struct {
	Encoding *codepage.Page // of a zip's unmarked names; nil to guess
	MaxSize  *int64         // if set, Deliver ends before it starts on a larger file
	Detail   Detail

	LinkContent bool // Each gives hard links their content too, unless the tar is a stream
	SkipSpecial bool // Each passes over FIFOs and devices, with a warning
}

// pieceSize is the most content that is handled at once. A file up to this
// size is checked before any of it is passed on.
const pieceSize = 1 << 20

// readerMemory covers the buffers and the decoder of one goroutine, except for a
// window that the input asks for. bzip2's decoder is the largest.
const readerMemory = 8 << 20

// pieces gives a member's content in order, with its data in room, and then
// io.EOF. Even empty content is one piece. room must hold pieceSize bytes, or
// all of the content.
type pieces func(room []byte) (entry.Piece, error)

// A container is the part of reading that differs between tar and zip.
type container interface {
	// load fills the catalog. Where it passes content anyway, it offers that to
	// passing, unless that is nil.
	load(passing visitor) error
	// visit calls fn for some members, which are in stored order.
	visit(members []*member, fn visitor) error
	// seeksCheaply reports whether a visit costs no more than its members do.
	seeksCheaply() bool

	each(s entry.Selector, fn eachFunc, optimistic bool) error
	deliver(s entry.Selector, sink entry.Sink) error
	// check loads the catalog and reads all content, to find each member's fault.
	check() error

	// expectVisit comes before a load that a visit may follow.
	expectVisit()

	length() int64
	close() error
}

// A visitor gets a member, and its content until it returns.
type visitor func(*member, pieces) error

// Archive implements entry.Archive for a tar or a zip.
type Archive struct {
	job         *job.Job
	opts        Options
	memory      job.Budget // what one reader leaves: for the catalog, a window, and more threads
	container   container
	catalog     catalog
	losses      losses
	countOnly   bool  // see catalog.countOnly
	incremental bool  // a tar of tar -g has had its warning
	lostTop     error // the warning for a tar's private ".", which has no entry; nil once it is given
}

var _ entry.Archive = (*Archive)(nil)

// Open returns the archive in src, which must be the job's own and stays open.
// kind is what its first bytes show; a zip may have anything before it.
func Open(j *job.Job, src *medium.Input, kind sniff.Kind, opts Options) (*Archive, error) {
	a := &Archive{job: j, opts: opts, memory: j.Memory().Sub(readerMemory), losses: losses{detail: opts.Detail}}
	j.Forecast(func(d *job.Demand) { forecast(j, src, kind, a, d) })
	if err := j.Memory().Need("reading a tar or a zip", readerMemory); err != nil {
		return nil, err
	}
	if err := a.open(src, kind); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *Archive) open(src *medium.Input, kind sniff.Kind) (err error) {
	a.catalog = catalog{budget: a.memory, countOnly: a.countOnly}
	if kind == sniff.Zip || kind == sniff.Program || kind == sniff.Unknown {
		a.container, err = openZip(a, src, kind)
	} else {
		a.container = &tarFile{Archive: a, src: src, kind: kind}
	}
	return err
}

// IsTar reports whether the archive is a tar rather than a zip.
func (a *Archive) IsTar() bool {
	_, ok := a.container.(*tarFile)
	return ok
}

// Length implements entry.Archive.
func (a *Archive) Length() int64 { return a.container.length() }

// Close implements entry.Archive.
func (a *Archive) Close() error {
	if a.opts.Detail == Everything {
		a.warnOfTop()
	}
	a.losses.warn(a.job)
	return a.container.close()
}

func (a *Archive) warnOfTop() {
	if a.lostTop != nil {
		a.job.Warn(a.lostTop)
		a.lostTop = nil
	}
}

// A jobReader ends the job when its source fails, so that a bad disk or network
// is not taken for a bad archive, whatever a decoder makes of the error.
type jobReader struct {
	job *job.Job
	r   io.Reader
}

func (r jobReader) Read(p []byte) (int, error) {
	if err := r.job.Err(); err != nil {
		return 0, err
	}
	n, err := r.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		r.job.Stop(err)
	}
	return n, err
}

var errEndsEarly = fmt.Errorf("%w: the data ends early", format.ErrTruncated)

// classify gives its class to an error from a decoder that had more to deliver.
func classify(j *job.Job, err error) error {
	switch {
	case err == nil:
		return nil
	case j.Err() != nil:
		return j.Err()
	case job.IsDamage(err), errors.Is(err, format.ErrLimit), errors.Is(err, format.ErrNotArchive):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errEndsEarly
	}
	return fmt.Errorf("%w: %w", format.ErrDamaged, err)
}
