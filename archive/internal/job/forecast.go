package job

import (
	"errors"
	"fmt"
	"slices"

	"github.com/huffar/huffar/format"
)

// Demand estimates the memory that a whole job needs on one thread. A refusal
// names this amount, and not just that of the step that was refused, so that a
// second run with it does not fail at a later step.
type Demand struct {
	Refused int64 // what the refused step asked for; a hint where the input can't be examined

	Size    int64 // of all entries' content
	Records int64 // memory that holds the records of all entries once
	Reading int64 // the most that one input needs besides its records
	Other   int64 // writers, and further copies of the records

	// The costliest way in which an input was packed, which a rewrite keeps.
	Dense         bool
	Level, Parity int
}

// WithHeadroom adds a third to bytes. Read-ahead takes up to a quarter of any
// budget that has room for it.
func WithHeadroom(bytes int64) int64 { return bytes + bytes/3 }

// Total returns the sum, without the program's base memory.
func (d *Demand) Total() int64 { return d.Other + WithHeadroom(d.Reading+d.Records) }

// shortage is the error for a budget that is too small.
type shortage struct {
	what           string
	refused        int64 // for that step alone
	needed, budget int64 // for the whole program
}

func (s *shortage) Error() string {
	const mebibyte = 1 << 20
	return fmt.Sprintf("%s needs %d MiB of memory or more, and the budget is %d MiB", s.what, (s.needed+mebibyte-1)/mebibyte, s.budget/mebibyte)
}

func (s *shortage) Unwrap() error { return format.ErrLimit }

// Forecast registers a function that adds one part's needs to a Demand. It runs
// only after a refusal has ended the work, so it may take a pass over the input.
// As with deferred calls, the last registered runs first.
func (j *Job) Forecast(estimate func(*Demand)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.estimators = append(j.estimators, estimate)
}

// Estimate raises the amount that err names, if it is a refusal of memory, to
// what the whole job needs. It returns err.
func (j *Job) Estimate(err error) error {
	s, ok := errors.AsType[*shortage](err)
	if !ok || j.Canceled() {
		return err
	}
	d := Demand{Refused: s.refused}
	for _, estimate := range slices.Backward(j.estimators) {
		estimate(&d)
	}
	rest := max(s.needed-baseMemory-j.output.reserved, d.Total())
	s.needed = baseMemory + rest
	if j.output.least > 0 { // a larger budget gives the output more too
		s.needed += max(j.output.least, rest/3+1)
	}
	return err
}

// Silent returns a job for an estimator's pass over an input. It reports
// nothing, and must be closed.
func (j *Job) Silent(memory int64) *Job {
	return New(j.caller, Hooks{}, Options{Threads: 1, Memory: baseMemory + memory})
}
