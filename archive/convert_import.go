package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/job"
)

// errStartOver asks for a new output, because names repeat after all.
var errStartOver = errors.New("the conversion must start over")

// importer turns a tar or a zip into a huffar archive.
//
// For the last entry of a name to win, the input must be read once beforehand.
// Few archives repeat a name, so where the output can be thrown away the
// importer first tries without.
type importer struct {
	*converter
	plan     *foreign.Plan // nil until the input has been read through
	hopeful  bool          // this attempt may start over
	reported int           // entries that an earlier attempt has told about

	// The state of one attempt.
	out  entryWriter
	tree foreign.Tree
	lost losses
}

func (im *importer) run(w io.Writer, opts WriterOptions, disposable bool) error {
	if !im.src.IsStream() {
		if im.hopeful = disposable && !im.hopeful; !im.hopeful {
			if err := im.makePlan(); err != nil {
				return err
			}
		}
	}
	out := opts.newWriter(im.job.Context(), w)
	im.out, im.tree, im.lost, im.stats = entryWriter{out}, foreign.Tree{}, nil, Stats{}
	if err := im.walk(im.job, im.add); err != nil {
		out.Abort(err)
		return err
	}
	im.lost.warn(im.job)
	return out.Close()
}

func (im *importer) makePlan() error {
	im.plan = new(foreign.Plan)
	defer im.plan.Settle()
	return im.walk(im.muted(), func(ordinal int, e *foreign.Entry, _ io.Reader) error {
		if e.Fault == nil {
			im.plan.Note(ordinal, e)
		}
		return nil
	})
}

// walk reads the input once, and numbers its tidied entries.
func (im *importer) walk(report *job.Job, visit func(ordinal int, e *foreign.Entry, content io.Reader) error) error {
	ordinal := -1
	v := foreign.Visitor{
		Warn: report.Warn,
		Fail: report.Fail,
		Entry: func(e *foreign.Entry, content io.Reader) error {
			if !foreign.Tidy(e) {
				return nil
			}
			ordinal++
			return visit(ordinal, e, content)
		},
		Progress: func(bytes int) error {
			if bytes > 0 {
				im.job.Advance(int64(bytes))
			}
			return im.job.Err()
		},
	}
	im.job.Expect(im.src.Size())
	if im.signature == foreign.Zip {
		return foreign.WalkZip(im.src, im.src.Size(), v)
	}
	whole := im.src.FromStart()
	defer whole.Close()
	return foreign.WalkTar(whole, im.signature, v)
}

func (im *importer) add(ordinal int, e *foreign.Entry, content io.Reader) error {
	if im.plan != nil && !im.plan.Apply(ordinal, e) {
		return nil
	}
	if e.Fault == nil {
		isNew, err := im.tree.Admit(e)
		switch repeated := errors.Is(err, foreign.ErrRepeated); {
		case im.hopeful && (repeated || errors.Is(err, foreign.ErrClash)):
			im.reported = ordinal
			return errStartOver
		case repeated && im.plan == nil:
			return job.ErrorIn(e.Name, fmt.Errorf("%w, and in a pipe the earlier entry can't be taken back; convert from a file instead", err))
		case err == nil && !isNew:
			return nil
		}
		e.Fault = err
	}

	report := im.job
	if ordinal < im.reported {
		report = im.muted()
	}
	switch {
	case e.Fault != nil:
		report.Fail(job.ErrorIn(e.Name, fmt.Errorf("not converted: %w", e.Fault)))
	case e.Special != "":
		report.Warn(job.ErrorIn(e.Name, fmt.Errorf("skipped: it is %s", e.Special)))
	default:
		if err := im.out.Add(e, content); err != nil {
			return err
		}
		im.lost.add(e)
		im.count(e)
		report.Handled(e.Name)
	}
	return nil
}

// muted is a job that tells nobody.
func (im *importer) muted() *job.Job { return job.New(context.Background(), job.Hooks{}, 1) }
