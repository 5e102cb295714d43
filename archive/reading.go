package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"

	"github.com/huffar/huffar/format"
)

// ReadOptions are common to the jobs that read chosen entries.
type ReadOptions struct {
	Selection
	Hooks
	Threads int // 0 means all cores
}

// reading is one job's view of a Source. It goes by the archive's index while
// that holds, and by a survey otherwise.
type reading struct {
	ctx    context.Context
	stop   context.CancelCauseFunc // ends the job with an error
	src    *Source
	report *reporter
	crew   *crew
	spool  *spool // nil unless src is a stream

	index     *index // nil until there is one
	surveyed  bool
	suggested int // names that matched nothing
}

// read runs a job that reads, and returns what its caller should.
func read(ctx context.Context, src *Source, opts ReadOptions, job func(*reading, *selector) error) error {
	report := newReporter(opts.Hooks)
	return report.result(readReporting(ctx, src, opts, report, job))
}

// readReporting is read as a part of a larger job. It returns only a fatal error.
func readReporting(ctx context.Context, src *Source, opts ReadOptions, report *reporter, job func(*reading, *selector) error) error {
	s, err := newSelector(opts.Selection)
	if err != nil {
		return err
	}
	if src, err = src.forJob(ctx); err != nil {
		return err
	}
	r := &reading{src: src, report: report, crew: newCrew(opts.Threads)}
	r.ctx, r.stop = context.WithCancelCause(ctx)
	defer r.stop(nil)
	if src.at == nil {
		r.spool = new(spool)
		defer r.spool.close()
	} else if err := r.openIndex(); err != nil && !isDamage(err) {
		return err
	}
	return job(r, s)
}

// openIndex leaves it to a survey to tell what is wrong with a damaged index.
func (r *reading) openIndex() (err error) {
	// The footer repeats what the header says, so a slow source is spared a request.
	var fault error
	if !r.src.remote {
		if fault = checkHeader(r.src.at); fault != nil && !isDamage(fault) && !errors.Is(fault, ErrNotArchive) {
			return fault
		}
	}
	if r.index, err = openIndex(r.src.at, r.src.size); err == nil && fault != nil {
		if errors.Is(fault, ErrNotArchive) {
			fault = errorAt(0, errNoMagic)
		}
		r.report.damage(fault)
	}
	return err
}

func checkHeader(at io.ReaderAt) error {
	header, err := readAt(at, make([]byte, format.HeaderSize), 0)
	if err != nil {
		return err
	}
	return errorAt(0, format.CheckHeader(header))
}

func (r *reading) readerAt() io.ReaderAt {
	if r.spool != nil {
		return r.spool
	}
	return r.src.at
}

// spoolAll is the plan of a survey after which any entry may be wanted.
func (r *reading) spoolAll(g *segment) segmentJob {
	return segmentJob{run: func(int) { r.keep(g) }}
}

// keep makes a segment's payload readable after the survey.
func (r *reading) keep(g *segment) {
	if r.spool != nil {
		r.spool.keep(g.payload, g.payloadOffset())
	}
}

// needIndex surveys the archive with this plan, unless it has an index.
func (r *reading) needIndex(plan func(*segment) segmentJob) (err error) {
	if r.index == nil {
		_, err = r.survey(plan)
	}
	return err
}

// from is [index.from], but where the index turns out damaged it carries on from a survey.
func (r *reading) from(name string) iter.Seq2[entry, error] {
	return func(yield func(entry, error) bool) {
		var done string
		for e, err := range r.index.from(name) {
			if isDamage(err) && !r.surveyed {
				r.report.damage(err)
				if _, err = r.survey(nil); err == nil {
					for e := range r.index.inMemoryFrom(cmp.Or(done, name)) {
						if e.name() != done && !yield(e, nil) {
							break
						}
					}
					return
				}
			}
			if !yield(e, err) || err != nil {
				return
			}
			done = e.name()
		}
	}
}

// expectAll sets the total for progress, if the footer gives it.
func (r *reading) expectAll() {
	if r.index != nil {
		r.report.progress(0, max(0, r.index.footer.Size))
	}
}
