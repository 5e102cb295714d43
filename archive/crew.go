package archive

import (
	"sync"

	"github.com/huffar/huffar/archive/internal/buffer"
)

// crew runs the jobs of a read on a fixed number of goroutines, starting them in
// the order given. One goroutine hands out the jobs.
type crew struct {
	threads int
	// A job takes a payload before it takes a decoded buffer, and at most one
	// of each, so none waits for another for ever.
	payloads, decoded *buffer.Pool

	jobs    chan func(worker int)
	started int
	running sync.WaitGroup
}

func newCrew(threads int) *crew {
	threads = threadCount(threads)
	// Enough for ordinary segments on every thread, but for few of the largest.
	budget := 128<<20 + min(threads, 64)*(6<<20)
	return &crew{threads: threads, payloads: buffer.NewPool(budget), decoded: buffer.NewPool(budget)}
}

// do runs job, and tells it a number below threads that no other running job has.
func (c *crew) do(job func(worker int)) {
	if c.jobs == nil {
		c.jobs = make(chan func(int), 1)
	}
	if worker, jobs := c.started, c.jobs; worker < c.threads {
		c.started++
		c.running.Go(func() {
			for job := range jobs {
				job(worker)
			}
		})
	}
	c.jobs <- job
}

// wait returns when all jobs are done. The crew can then be given more.
func (c *crew) wait() {
	if c.jobs != nil {
		close(c.jobs)
		c.running.Wait()
		c.jobs, c.started = nil, 0
	}
}
