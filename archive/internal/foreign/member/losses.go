package member

import (
	"errors"
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/internal/remedy"
)

// Detail says which losses a job warns of. Each level includes those before it.
type Detail uint8

const (
	Names      Detail = iota // changes to names and types
	Attributes               // what a job that restores owners or attributes would miss
	Everything
)

// A Loss is something that reading or writing an entry changed or left out.
type Loss struct {
	Detail Detail
	Text   string
	Remedy remedy.Remedy // if set, it takes the place of the %s in Text
}

// Losses counts a job's losses, to give one warning of each kind.
type Losses struct {
	Detail Detail
	counts []lossCount
}

type lossCount struct {
	loss      Loss
	firstName string
	entries   int
}

// Add counts the losses of the named entry.
func (l *Losses) Add(name string, losses []Loss) {
	for _, loss := range losses {
		if loss.Detail > l.Detail {
			continue
		}
		if i := slices.IndexFunc(l.counts, func(c lossCount) bool { return c.loss == loss }); i >= 0 {
			l.counts[i].entries++
		} else {
			l.counts = append(l.counts, lossCount{loss, name, 1})
		}
	}
}

// Warn gives the warnings.
func (l *Losses) Warn(j *job.Job) {
	for _, c := range l.counts {
		err := errors.New(c.loss.Text)
		if c.loss.Remedy != "" {
			err = remedy.Errorf(c.loss.Text, c.loss.Remedy)
		}
		if c.entries > 1 {
			err = fmt.Errorf("%w (here and in %d more)", err, c.entries-1)
		}
		j.Warn(job.ErrorIn(c.firstName, err))
	}
	l.counts = nil
}
