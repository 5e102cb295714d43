package archive

import (
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/buffer"
)

// crew runs the jobs of a read, a fixed number at a time and starting in the
// order given. Each is told a worker number below threads that no other running
// job has. One goroutine hands out the jobs.
type crew struct {
	threads int
	// A job takes a payload before it takes a decoded buffer, and at most one
	// of each, so none waits for another for ever.
	payloads, decoded *buffer.Pool

	idle    chan int
	waiting sync.Mutex // held while a job has no worker yet
	running sync.WaitGroup
}

func newCrew(threads int) *crew {
	threads = threadCount(threads)
	// Enough for ordinary segments on every thread, but for few of the largest.
	budget := 128<<20 + min(threads, 64)*(6<<20)
	c := &crew{threads: threads, payloads: buffer.NewPool(budget), decoded: buffer.NewPool(budget), idle: make(chan int, threads)}
	for worker := range threads {
		c.idle <- worker
	}
	return c
}

// do lets one job wait for a worker, so that the caller can ready the next meanwhile.
func (c *crew) do(job func(worker int)) {
	c.waiting.Lock()
	c.running.Go(func() {
		worker := <-c.idle
		c.waiting.Unlock()
		c.work(worker, job)
	})
}

func (c *crew) work(worker int, job func(worker int)) {
	job(worker)
	c.idle <- worker
}

// wait returns when all jobs are done. The crew can then be given more.
func (c *crew) wait() { c.running.Wait() }

// share is for a job with n independent steps. It runs them, helped by any worker
// that has nothing else to do.
func (c *crew) share(worker, n int, step func(worker, i int)) {
	// Neighbouring steps stay together, as they tend to be in one directory.
	stride := min(max(n/(4*c.threads), 1), 64)
	var taken atomic.Int64
	var helpers sync.WaitGroup
	var steps func(worker int)
	steps = func(worker int) {
		for {
			end := int(taken.Add(int64(stride)))
			if end-stride >= n {
				return
			}
			if end < n {
				select {
				case helper := <-c.idle:
					helpers.Go(func() { c.work(helper, steps) })
				default:
				}
			}
			for i := end - stride; i < min(end, n); i++ {
				step(worker, i)
			}
		}
	}
	steps(worker)
	helpers.Wait()
}

// all runs n independent steps, and waits for them and all other jobs.
func (c *crew) all(n int, step func(worker, i int)) {
	if n > 0 {
		c.do(func(worker int) { c.share(worker, n, step) })
	}
	c.wait()
}
