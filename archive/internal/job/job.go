// Package job holds what all layers share during one call of the library: its
// context, hooks, workers and memory budget, and the errors that they report.
package job

import (
	"context"
	"sync"
)

// Hooks are those of archive.Hooks.
type Hooks struct {
	Progress func(done, total int64)
	Entry    func(name string)
	Warn     func(error)
	Fail     func(error)
	NoTotal  bool
}

// Stats are those of archive.Stats.
type Stats struct {
	Entries int64
	Size    int64
	Packed  int64
}

// Job is one call of the library. It is safe for concurrent use.
//
// A fault affects only part of the work: it is passed to Fail, and the job continues.
// An error ends the job: it is returned, or passed to Stop by a goroutine that has no caller.
type Job struct {
	caller   context.Context
	ctx      context.Context // ends with caller, or by Stop
	stop     context.CancelCauseFunc
	threads  int
	verifies bool
	output   outputMemory

	mu          sync.Mutex // held while a hook runs, so hooks never overlap
	hooks       Hooks
	done, total int64
	paced       bool   // only Pace moves shown
	unpaced     bool   // see ShowAsRead
	shown       int64  // the bytes last reported as done
	memory      Budget // what is not reserved
	estimators  []func(*Demand)
	failed      bool
	subject     string          // see SetSubject
	damage      map[string]bool // the messages that Damage has reported
}

// Options hold for a whole job.
type Options struct {
	Threads int   // 0 means all cores
	Memory  int64 // 0 means the default budget
	// Verifies makes damage a fault even if parity repairs it. Otherwise it is a warning.
	Verifies bool
	// OutputMemory, if set, is the least that the output needs for buffers. See Job.OutputMemory.
	OutputMemory int64
}

// New starts a job, which must be closed.
func New(ctx context.Context, hooks Hooks, opts Options) *Job {
	j := &Job{caller: ctx, hooks: hooks, threads: Threads(opts.Threads), verifies: opts.Verifies, memory: NewBudget(opts.Memory)}
	j.ctx, j.stop = context.WithCancelCause(ctx)
	if opts.OutputMemory > 0 {
		j.output = outputMemory{least: opts.OutputMemory, reserved: max(opts.OutputMemory, j.memory.Bytes()/4)}
		j.memory = j.memory.Sub(j.output.reserved)
	}
	return j
}

// Child returns a job for one part of j, which reports to hooks of its own. It has
// what is left of j's budget, ends when j does, and must be closed.
func (j *Job) Child(hooks Hooks) *Job {
	child := New(j.ctx, hooks, Options{Threads: j.threads, Verifies: j.verifies})
	child.memory = j.Memory()
	return child
}

// Close releases the job's context.
func (j *Job) Close() { j.stop(nil) }

// Threads returns how many threads the job may keep busy.
func (j *Job) Threads() int { return j.threads }

// Verifies returns Options.Verifies.
func (j *Job) Verifies() bool { return j.verifies }

// Context ends when the job does.
func (j *Job) Context() context.Context { return j.ctx }

// Stop ends the job with an error. Only the first cause counts.
func (j *Job) Stop(cause error) { j.stop(cause) }

// Err returns what has ended the job, or nil. It is cheap enough for every entry.
func (j *Job) Err() error {
	if j.ctx.Err() == nil {
		return nil
	}
	return context.Cause(j.ctx)
}

// Canceled reports whether the caller's context has ended. The job should then
// do nothing but clean up.
func (j *Job) Canceled() bool { return j.caller.Err() != nil }

// NamesEntries reports whether Handled has a hook to call.
func (j *Job) NamesEntries() bool { return j.hooks.Entry != nil }

// Handled reports that an entry is done.
func (j *Job) Handled(name string) {
	if j.hooks.Entry != nil {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.hooks.Entry(name)
	}
}

// Warn reports something that was skipped or changed.
func (j *Job) Warn(err error) {
	if j.hooks.Warn != nil {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.hooks.Warn(err)
	}
}

// WarnAll calls Warn with each of the warnings.
func (j *Job) WarnAll(warnings []error) {
	for _, warning := range warnings {
		j.Warn(warning)
	}
}

// Fail reports a fault.
func (j *Job) Fail(err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.fail(err)
}

// Failed reports whether Fail or Damage has been called.
func (j *Job) Failed() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.failed
}

func (j *Job) fail(err error) {
	j.failed = true
	if j.hooks.Fail != nil {
		j.hooks.Fail(err)
	}
}

// Damage is Fail for a damaged place or a lost entry. A job may meet the same
// damage several times, so equal messages are reported once.
func (j *Job) Damage(err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.subject != "" {
		err = ErrorIn(j.subject, err)
	}
	message := err.Error()
	if j.damage[message] {
		return
	}
	if j.damage == nil {
		j.damage = map[string]bool{}
	}
	j.damage[message] = true
	j.fail(err)
}

// SetSubject makes Damage put an archive's name before each message, for a job that reads several.
func (j *Job) SetSubject(name string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.subject = name
}

// Damaged reports whether Damage has been called.
func (j *Job) Damaged() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return len(j.damage) > 0
}

// ShowsProgress reports whether Expect and Advance have a hook to call.
func (j *Job) ShowsProgress() bool { return j.hooks.Progress != nil }

// ShowsTotal reports whether the caller wants a total even if that takes an extra pass.
func (j *Job) ShowsTotal() bool { return j.ShowsProgress() && !j.hooks.NoTotal }

// Expect adds to the bytes that the job has to do.
func (j *Job) Expect(bytes int64) { j.progress(0, bytes) }

// Advance adds to the bytes that are done.
func (j *Job) Advance(bytes int64) { j.progress(bytes, 0) }

func (j *Job) progress(done, total int64) {
	if j.ShowsProgress() {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.done += done
		j.total += total
		if !j.paced || j.unpaced {
			j.shown = j.done
		}
		j.hooks.Progress(j.shown, j.total)
	}
}

// ShowAsRead overrides Pace for a stream, which may take minutes to fill a segment.
func (j *Job) ShowAsRead() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.unpaced = true
}

// Pace reports which fraction of the bytes passed to Advance a later stage has
// finished, as packing follows reading. From its first call on, only that fraction
// is shown as done.
func (j *Job) Pace(finished float64) {
	if j.ShowsProgress() {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.paced = true
		j.shown = max(j.shown, int64(finished*float64(j.done)))
		j.hooks.Progress(j.shown, j.total)
	}
}
