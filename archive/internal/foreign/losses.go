package foreign

import (
	"errors"
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive/internal/job"
)

// Detail says which changes to entries a job wants to be warned of.
type Detail uint8

// Each level includes those before it.
const (
	Names      Detail = iota // names and types
	Attributes               // what a job that restores owners or attributes would miss
	Everything
)

// A loss is something that reading or writing an entry changed or left out.
type loss struct {
	detail Detail
	text   string
}

// losses gathers a job's losses, for one warning of each kind.
type losses struct {
	detail Detail
	counts []lossCount
}

type lossCount struct {
	loss    loss
	first   string
	entries int
}

func (l *losses) add(name string, lost ...loss) {
	for _, one := range lost {
		if one.detail > l.detail {
			continue
		}
		i := slices.IndexFunc(l.counts, func(c lossCount) bool { return c.loss == one })
		if i < 0 {
			i, l.counts = len(l.counts), append(l.counts, lossCount{loss: one, first: name})
		}
		l.counts[i].entries++
	}
}

func (l *losses) warn(j *job.Job) {
	for _, c := range l.counts {
		text := c.loss.text
		if c.entries > 1 {
			text += fmt.Sprintf(" (here and in %d more)", c.entries-1)
		}
		j.Warn(job.ErrorIn(c.first, errors.New(text)))
	}
	l.counts = nil
}
