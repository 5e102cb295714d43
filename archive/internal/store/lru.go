package store

import (
	"slices"
	"sync"
)

// lru keeps the values used last, up to a total cost, and all that are in use.
// A value that several goroutines want at once is made once.
type lru[K comparable, V any] struct {
	budget  int
	evicted func(V) // may be nil; nobody uses the value any more

	mu    sync.Mutex
	slots []*lruSlot[K, V] // few, with the latest last
	spent int              // the sum of their costs
}

type lruSlot[K comparable, V any] struct {
	key   K
	users int // under the lru's mu, like cost
	cost  int // 0 until the value is made

	once  sync.Once
	value V
	err   error
}

func (c *lru[K, V]) position(key K) int {
	for i, slot := range slices.Backward(c.slots) {
		if slot.key == key {
			return i
		}
	}
	return -1
}

func (c *lru[K, V]) has(key K) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.position(key) >= 0
}

// get returns the value for key, which is in use until release is called, even
// after an error. Costs are at least 1. An error is not kept.
func (c *lru[K, V]) get(key K, build func() (value V, cost int, err error)) (_ V, release func(), _ error) {
	slot := c.claim(key)
	slot.once.Do(func() {
		var cost int
		slot.value, cost, slot.err = build()
		c.mu.Lock()
		defer c.mu.Unlock()
		if slot.err != nil {
			c.slots = slices.DeleteFunc(c.slots, func(s *lruSlot[K, V]) bool { return s == slot })
			return
		}
		slot.cost = cost
		c.spent += cost
	})
	return slot.value, func() { c.release(slot) }, slot.err
}

func (c *lru[K, V]) claim(key K) *lruSlot[K, V] {
	c.mu.Lock()
	defer c.mu.Unlock()
	var slot *lruSlot[K, V]
	if i := c.position(key); i >= 0 {
		slot = c.slots[i]
		c.slots = slices.Delete(c.slots, i, i+1)
	} else {
		slot = &lruSlot[K, V]{key: key}
	}
	c.slots = append(c.slots, slot)
	slot.users++
	return slot
}

func (c *lru[K, V]) release(slot *lruSlot[K, V]) {
	var dropped []V
	c.mu.Lock()
	slot.users--
	for i := 0; c.spent > c.budget && i < len(c.slots); {
		old := c.slots[i]
		if old.users > 0 {
			i++
			continue
		}
		c.slots = slices.Delete(c.slots, i, i+1)
		c.spent -= old.cost
		dropped = append(dropped, old.value)
	}
	c.mu.Unlock()
	if c.evicted != nil {
		for _, value := range dropped {
			c.evicted(value)
		}
	}
}
