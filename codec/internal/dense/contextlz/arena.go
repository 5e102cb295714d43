package contextlz

import (
	"sync"

	"github.com/huffar/huffar/internal/hugepages"
)

// arena holds the long lists of a chapter, and is used again for the next. Left to
// the collector, they would take twice the memory, and fault in every page anew.
type arena[T ~uint64] struct {
	mu    sync.Mutex
	slabs [][]T
	used  int // how many slabs have been started
	free  []T // the rest of the last of those
}

// maxSlab is the most elements that a slab is made with. The first ones are smaller.
const maxSlab = 4 << 20

func (a *arena[T]) reset() { a.used, a.free = 0, nil }

// take returns an empty list with room for n elements.
func (a *arena[T]) take(n int) []T {
	a.mu.Lock()
	defer a.mu.Unlock()
	for len(a.free) < n {
		if a.used == len(a.slabs) {
			a.slabs = append(a.slabs, hugepages.Make[T](max(n, min(maxSlab, 16<<10<<min(2*a.used, 8)))))
		}
		a.free = a.slabs[a.used]
		a.used++
	}
	list := a.free[:0:n]
	a.free = a.free[n:]
	return list
}

// arenas has an arena for each type of list.
type arenas struct {
	choices arena[choices]
	events  arena[event]
}

func (a *arenas) reset() {
	a.choices.reset()
	a.events.reset()
}
