package archive

import (
	"errors"
	"sync"
)

// Hooks tell a caller how a job is going. Each may be nil. They are called one
// at a time, from any goroutine, and the job waits for them.
type Hooks struct {
	// Progress gives the bytes done so far. total is 0 while it is unknown;
	// it may change, and done may pass it.
	Progress func(done, total int64)
	// Entry names an entry that has been handled.
	Entry func(name string)
	// Warn tells of something skipped or changed. The job can still succeed.
	Warn func(error)
	// Fail tells of something that was not done. The job goes on, and returns [Faults].
	Fail func(error)
}

// Stats sums up a job.
type Stats struct {
	Entries int64
	Size    int64 // of the entries' contents
	Packed  int64 // the archive's length
}

// reporter serialises a job's hooks and keeps its faults.
type reporter struct {
	hooks       Hooks
	mu          sync.Mutex
	faults      Faults
	places      map[string]bool
	done, total int64
}

func newReporter(hooks Hooks) *reporter { return &reporter{hooks: hooks} }

func (r *reporter) entry(name string) {
	if r.hooks.Entry != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.hooks.Entry(name)
	}
}

func (r *reporter) warn(err error) {
	if r.hooks.Warn != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.hooks.Warn(err)
	}
}

func (r *reporter) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults.add(err)
	if r.hooks.Fail != nil {
		r.hooks.Fail(err)
	}
}

// damage is fail for a damaged place, which a job may come to more than once.
func (r *reporter) damage(err error) {
	r.mu.Lock()
	known := r.places[err.Error()]
	if r.places == nil {
		r.places = map[string]bool{}
	}
	r.places[err.Error()] = true
	r.mu.Unlock()
	if !known {
		r.fail(err)
	}
}

// progress adds to the bytes done and to the total.
func (r *reporter) progress(done, total int64) {
	if r.hooks.Progress != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.done, r.total = r.done+done, r.total+total
		r.hooks.Progress(r.done, r.total)
	}
}

// result is what a job returns, given the error that ended it, if any.
func (r *reporter) result(fatal error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.faults.Count == 0:
		return fatal
	case fatal == nil:
		return &r.faults
	}
	return errors.Join(fatal, &r.faults)
}

// orDefault returns a copy of the options, or the defaults for nil.
func orDefault[Options any](opts *Options) (o Options) {
	if opts != nil {
		o = *opts
	}
	return o
}
