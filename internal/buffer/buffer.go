// Package buffer provides the large buffers that segments pass through.
package buffer

import (
	"slices"
	"sync"

	"github.com/huffar/huffar/internal/hugepages"
)

// Pool lends buffers, and makes borrowers wait while too many bytes are lent.
// A goroutine that holds a buffer must not ask the same pool for another.
type Pool struct {
	mu       sync.Mutex
	returned sync.Cond
	free     [][]byte // the most recently returned is last
	lent     int      // the total capacity of the buffers that are lent
	budget   int      // Get waits until its bytes fit beside lent, or lent is 0
}

// NewPool returns a pool that lends about budget bytes at a time, or one
// buffer of any size.
func NewPool(budget int) *Pool {
	p := &Pool{budget: budget}
	p.returned.L = &p.mu
	return p
}

// SetBudget changes the budget, and drops the idle buffers that pass it.
func (p *Pool) SetBudget(budget int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.budget = budget
	held := p.lent
	p.free = slices.DeleteFunc(p.free, func(b []byte) bool {
		fits := held == 0 || held+cap(b) <= budget
		if fits {
			held += cap(b)
		}
		return !fits
	})
	p.returned.Broadcast()
}

// Get lends a buffer of length n, with any content.
func (p *Pool) Get(n int) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.lent > 0 && p.lent+n > p.budget {
		p.returned.Wait()
	}
	var b []byte
	// The last one returned is the likeliest to be in the cache.
	for i := len(p.free) - 1; i >= 0 && b == nil; i-- {
		if cap(p.free[i]) >= n {
			b = p.free[i]
			p.free = slices.Delete(p.free, i, i+1)
		}
	}
	if b == nil {
		if len(p.free) > 0 {
			p.free = slices.Delete(p.free, 0, 1) // replace one that is too small
		}
		b = New(n)
	}
	p.lent += cap(b)
	return b[:n]
}

// Put takes back a buffer from Get, which may have been cut short.
func (p *Pool) Put(b []byte) {
	if cap(b) == 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, b)
	p.lent -= cap(b)
	p.returned.Broadcast()
}

// New returns n zero bytes, with capacity to spare for similar sizes. Large
// buffers get huge pages where possible: faulting in 4 KiB at a time can cost
// more than decoding them.
func New(n int) []byte {
	const step = 512 << 10
	if n < step/2 {
		return make([]byte, n, n+n/2)
	}
	b := make([]byte, (n+step-1)/step*step)
	hugepages.Advise(b)
	return b[:n]
}
