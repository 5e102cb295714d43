// Package tasks connects a long call of a coder to its caller, who may stop it,
// watch it, and lend it threads.
package tasks

import "context"

// Runner is the caller's side of one call. The zero value never stops, reports
// to nobody, and runs tasks one after another.
type Runner struct {
	Context  context.Context
	Progress func(bytes int)
	Parallel func(count int, task func(i int))
}

// Err returns why the call must stop, or nil if it may go on.
func (r Runner) Err() error {
	if r.Context == nil {
		return nil
	}
	return r.Context.Err()
}

// Advance reports that so many more original bytes are dealt with. Tasks must not call it.
func (r Runner) Advance(bytes int) {
	if r.Progress != nil && bytes > 0 {
		r.Progress(bytes)
	}
}

// Each runs tasks 0 to count-1, in any order and perhaps at once. If it returns
// an error, some of them have not run or not finished.
func (r Runner) Each(count int, task func(i int)) error {
	if r.Parallel == nil || count < 2 {
		for i := 0; i < count && r.Err() == nil; i++ {
			task(i)
		}
		return r.Err()
	}
	r.Parallel(count, func(i int) {
		if r.Err() == nil {
			task(i)
		}
	})
	return r.Err()
}
