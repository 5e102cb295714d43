package write

import (
	"sync"
	"sync/atomic"
)

const (
	// usualCoresPerSegment is how many cores a parallel codec keeps busy. They pack one
	// segment together, and need the memory of only one.
	usualCoresPerSegment = 4

	// maxCoresPerSegment is the most that codec.WorkingMemory allows for.
	maxCoresPerSegment = 8
)

// cores is a semaphore with a slot for each thread. A segment holds one while it is
// packed, and borrows idle ones for the codec's tasks.
type cores chan struct{}

func (c cores) acquire() { c <- struct{}{} }
func (c cores) release() { <-c }

// run implements codec.Hooks.Parallel, for a goroutine that holds a core.
func (c cores) run(count int, task func(i int)) {
	var taken atomic.Int64
	var helpers sync.WaitGroup
	next := func() int { return int(taken.Add(1)) - 1 }
	help := func() {
		defer c.release()
		for i := next(); i < count; i = next() {
			task(i)
		}
	}
	held := 1
	for i := next(); i < count; i = next() {
		for held < min(count-i, maxCoresPerSegment) && c.tryAcquire() {
			helpers.Go(help)
			held++
		}
		task(i)
	}
	helpers.Wait()
}

func (c cores) tryAcquire() bool {
	select {
	case c <- struct{}{}:
		return true
	default:
		return false
	}
}
