package archive

import (
	"slices"
	"sync"
)

// lru keeps the values used last, up to a total cost. A value that several
// goroutines want at once is made once.
type lru[K comparable, V any] struct {
	budget  int
	evicted func(V) // may be nil

	mu    sync.Mutex
	slots []*lruSlot[K, V] // few, with the latest last
	spent int
}

type lruSlot[K comparable, V any] struct {
	key   K
	once  sync.Once
	value V
	err   error
	cost  int // 0 until the value is made
}

func (c *lru[K, V]) position(key K) int {
	return slices.IndexFunc(c.slots, func(s *lruSlot[K, V]) bool { return s.key == key })
}

func (c *lru[K, V]) has(key K) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.position(key) >= 0
}

// get returns the value for key. Costs are at least 1. An error is not kept.
func (c *lru[K, V]) get(key K, build func() (value V, cost int, err error)) (V, error) {
	c.mu.Lock()
	var slot *lruSlot[K, V]
	if i := c.position(key); i >= 0 {
		slot = c.slots[i]
		c.slots = slices.Delete(c.slots, i, i+1)
	} else {
		slot = &lruSlot[K, V]{key: key}
	}
	c.slots = append(c.slots, slot)
	c.mu.Unlock()

	slot.once.Do(func() {
		var cost int
		slot.value, cost, slot.err = build()
		for _, old := range c.settle(slot, cost) {
			c.evicted(old)
		}
	})
	return slot.value, slot.err
}

// settle books a new value, and returns those that evicted is to hear of.
func (c *lru[K, V]) settle(made *lruSlot[K, V], cost int) (dropped []V) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if made.err == nil {
		made.cost, c.spent = cost, c.spent+cost
	}
	c.slots = slices.DeleteFunc(c.slots, func(s *lruSlot[K, V]) bool {
		if s == made || s.cost == 0 || c.spent <= c.budget {
			return s == made && made.err != nil
		}
		if c.spent -= s.cost; c.evicted != nil {
			dropped = append(dropped, s.value)
		}
		return true
	})
	return dropped
}
