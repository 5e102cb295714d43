package build

import (
	"sync"
	"sync/atomic"
)

const (
	// usualSharing is how many threads a codec keeps busy, if it has tasks. So that
	// many pack one batch, and need the memory of only one.
	usualSharing = 4

	// maxSharing is the most threads that codec.WorkingMemory allows for.
	maxSharing = 8
)

// cores holds a value for each thread that is busy. A batch has one while it is
// packed, and borrows those that are idle for the codec's tasks.
type cores chan struct{}

func (c cores) take() { c <- struct{}{} }
func (c cores) give() { <-c }

// share is the hook codec.Hooks.Parallel, for a goroutine that has a core.
func (c cores) share(count int, task func(i int)) {
	var taken atomic.Int64
	var helpers sync.WaitGroup
	next := func() int { return int(taken.Add(1)) - 1 }
	help := func() {
		defer c.give()
		for i := next(); i < count; i = next() {
			task(i)
		}
	}
	sharing := 1
	for i := next(); i < count; i = next() {
		for sharing < min(count-i, maxSharing) && c.tryTake() {
			helpers.Go(help)
			sharing++
		}
		task(i)
	}
	helpers.Wait()
}

func (c cores) tryTake() bool {
	select {
	case c <- struct{}{}:
		return true
	default:
		return false
	}
}
