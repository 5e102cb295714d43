package job

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Threads returns the number of threads to use for a Threads option.
func Threads(option int) int {
	const maxThreads = 256 // each one has buffers of its own
	if option <= 0 {
		option = runtime.GOMAXPROCS(0)
	}
	return min(option, maxThreads)
}

// Workers run tasks, a fixed number at a time and starting in the order given.
// Each task gets a worker number below Count that no other running task has,
// so it can use state of that worker without a lock. One goroutine, the
// dispatcher, calls Go, Wait and All.
type Workers struct {
	idle    chan int   // worker numbers
	waiting sync.Mutex // held while a task has no worker yet
	running sync.WaitGroup
}

// NewWorkers returns count workers. Idle ones have no goroutine, so there is nothing to close.
func NewWorkers(count int) *Workers {
	w := &Workers{idle: make(chan int, count)}
	for worker := range count {
		w.idle <- worker
	}
	return w
}

// Count returns the number of workers.
func (w *Workers) Count() int { return cap(w.idle) }

// Dispatcher is the worker number for what the dispatcher does itself.
func (w *Workers) Dispatcher() int { return w.Count() }

// Go starts a task. One task may wait for a worker, so that the dispatcher can
// prepare the next meanwhile.
func (w *Workers) Go(task func(worker int)) {
	w.waiting.Lock()
	w.running.Go(func() {
		worker := <-w.idle
		w.waiting.Unlock()
		w.run(worker, task)
	})
}

func (w *Workers) run(worker int, task func(worker int)) {
	task(worker)
	w.idle <- worker
}

// Wait returns when all tasks are done. The workers can then be given more.
func (w *Workers) Wait() { w.running.Wait() }

// Share runs n independent steps within the task of the given worker. Idle
// workers take over some of them.
func (w *Workers) Share(worker, n int, step func(worker, i int)) {
	// Neighbouring steps stay together, as they tend to be in one directory.
	stride := min(max(n/(4*w.Count()), 1), 64)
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
				case helper := <-w.idle:
					helpers.Go(func() { w.run(helper, steps) })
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

// All runs n independent steps, and waits for them and all other tasks.
func (w *Workers) All(n int, step func(worker, i int)) {
	if n > 0 {
		w.Go(func(worker int) { w.Share(worker, n, step) })
	}
	w.Wait()
}
