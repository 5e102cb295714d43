// Package foreign reads the archives of other formats as entries. Package encode writes them.
//
// Each format is a package below this one, and only parses: see package member. One
// of two drivers reads it. The sequential driver learns the members in a pass over
// the whole input, as for a tar. The indexed driver gets them from a directory, as
// for a zip, and then reads any of them on any thread.
//
// These formats allow what a huffar archive does not: any name, the same name
// twice, an entry below a link. The catalog decides which members become entries,
// so that all jobs agree.
package foreign

import (
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
)

// Options say how an archive is read.
type Options struct {
	Encoding *codepage.Page // of names that are not marked as Unicode; nil to guess
	MaxSize  *int64         // if set, Deliver fails before it starts on a larger file
	Detail   member.Detail
	Keys     keys.Policy

	LinkContent bool // Each gives hard links their content too, unless the input is a stream
	SkipSpecial bool // Each skips FIFOs and devices, with a warning
}

// readerMemory covers the buffers and the decoder of one goroutine, except for a
// window that the input asks for. bzip2's decoder is the largest.
const readerMemory = 8 << 20

// A driver is the part of reading that differs between sequential and indexed formats.
type driver interface {
	// load fills the catalog. If it passes over content anyway, it offers that to fn, which may be nil.
	load(fn visitor) error
	// expectVisit is called before a load that a visit may follow.
	expectVisit()
	// visit calls fn for items of the loaded catalog, which are in stored order.
	visit(items []*item, fn visitor) error
	// hasRandomAccess reports whether a visit costs no more than its items do.
	hasRandomAccess() bool

	// isSequential reports whether load takes a pass over the content.
	isSequential() bool

	// check loads the catalog and reads all content, which sets each item's Fault.
	check() error
	// each is Each, or with onePass EachInOnePass.
	each(s entry.Selector, fn eachFunc, onePass bool) error
	deliver(s entry.Selector, sink entry.Sink) error

	length() int64
	close() error
}

// A visitor gets an item, and its content until it returns.
type visitor func(*item, pieces) error

// Archive implements entry.Archive.
type Archive struct {
	job     *job.Job
	opts    Options
	name    string // of its file, without the directory or a volume's number; "" if unknown
	file    disk.Info
	memory  job.Budget // for the catalog, the window and further threads
	window  int64      // what the decoders take beyond readerMemory
	driver  driver
	catalog catalog
	losses  member.Losses

	encrypted  bool  // some member is
	topWarning error // about a private top directory, which has no entry; nil once given
}

var _ entry.Archive = (*Archive)(nil)

func newArchive(j *job.Job, in *medium.Input, name string, opts Options) *Archive {
	memory := j.Memory().Sub(readerMemory)
	return &Archive{job: j, name: name, file: in.File(), opts: opts, memory: memory, catalog: catalog{budget: memory}, losses: member.Losses{Detail: opts.Detail}}
}

// Length implements entry.Archive.
func (a *Archive) Length() int64 { return a.driver.length() }

// IsEncrypted reports whether any entry needs a passphrase.
func (a *Archive) IsEncrypted() bool { return a.encrypted }

// MayGiveBareLinks reports whether EachInOnePass may give hard links without their content, even with LinkContent.
func (a *Archive) MayGiveBareLinks() bool { return a.driver.isSequential() }

// Close implements entry.Archive.
func (a *Archive) Close() error {
	if a.opts.Detail == member.Everything {
		a.warnOfTop()
	}
	a.losses.Warn(a.job)
	return a.driver.close()
}

func (a *Archive) warnOfTop() {
	if a.topWarning != nil {
		a.job.Warn(a.topWarning)
		a.topWarning = nil
	}
}

// report tells the job, once, why a selected item is no entry, or what it has lost.
func (a *Archive) report(it *item) {
	switch {
	case it.reported:
	case errors.Is(it.Refusal, member.ErrSkipped):
		a.job.Warn(job.ErrorIn(it.Name, it.Refusal))
	case it.Refusal != nil:
		a.job.Fail(job.ErrorIn(it.Name, fmt.Errorf("left out: %w", it.Refusal)))
	default:
		a.losses.Add(it.Name, it.Losses)
	}
	it.reported = true
}

// reportFault tells the job that an item's content can't be read.
func (a *Archive) reportFault(it *item) {
	if err := faultIn(it.Name, it.origin.Fault); job.IsDamage(err) {
		a.job.Damage(err)
	} else {
		a.job.Fail(err)
	}
}

func faultIn(name string, cause error) error {
	if job.IsDamage(cause) {
		return job.Lost(name, cause)
	}
	return job.ErrorIn(name, cause)
}
