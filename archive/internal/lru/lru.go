// Package lru is a cache that evicts the least recently used values.
package lru

import (
	"container/list"
	"sync"
)

// Cache keeps values up to a total cost, and never evicts one that is in use. A value
// that several goroutines want at once is built once. Set the fields before first use.
type Cache[K comparable, V any] struct {
	Budget  int
	MinLen  int     // this many values are kept whatever they cost
	OnEvict func(V) // may be nil

	mu       sync.Mutex
	slots    map[K]*slot[K, V]
	order    list.List // of the slots, oldest first
	spent    int       // the sum of their costs
	reserved int       // the part of the budget that they must leave free
}

type slot[K comparable, V any] struct {
	key       K
	element   *list.Element
	users     int  // under the cache's mu, like cost
	cost      int  // 0 until the value is built
	discarded bool // evict it as soon as it has no users

	once  sync.Once
	value V
	err   error
}

// Has reports whether the value for key is cached or being built.
func (c *Cache[K, V]) Has(key K) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.slots[key] != nil
}

// Get returns the value for key, which is in use until release is called. The caller
// must call it even after an error. Costs are at least 1. An error is not cached.
func (c *Cache[K, V]) Get(key K, build func() (value V, cost int, err error)) (_ V, release func(), _ error) {
	s := c.acquire(key)
	s.once.Do(func() {
		var cost int
		s.value, cost, s.err = build()
		if s.err == nil {
			c.SetCost(key, cost)
			return
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.remove(s)
	})
	return s.value, func() { c.release(s) }, s.err
}

// Lookup returns the value for key if it has been built. The value may be evicted at any time.
func (c *Cache[K, V]) Lookup(key K) (value V, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.slots[key]
	if s == nil || s.cost == 0 {
		return value, false
	}
	c.order.MoveToBack(s.element)
	return s.value, true
}

// Add builds the value for key, unless it is cached.
func (c *Cache[K, V]) Add(key K, build func() (value V, cost int)) {
	_, release, _ := c.Get(key, func() (V, int, error) {
		value, cost := build()
		return value, cost, nil
	})
	release()
}

// SetCost changes the cost of a value that is in use.
func (c *Cache[K, V]) SetCost(key K, cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.slots[key]
	c.spent += cost - s.cost
	s.cost = cost
}

// Discard marks a value that is in use, to be evicted on its last release.
func (c *Cache[K, V]) Discard(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.slots[key].discarded = true
}

// Reserve sets aside part of the budget, replacing the previous reservation.
func (c *Cache[K, V]) Reserve(cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reserved = cost
}

func (c *Cache[K, V]) acquire(key K) *slot[K, V] {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.slots == nil {
		c.slots = map[K]*slot[K, V]{}
	}
	s := c.slots[key]
	if s == nil {
		s = &slot[K, V]{key: key}
		s.element = c.order.PushBack(s)
		c.slots[key] = s
	}
	c.order.MoveToBack(s.element)
	s.users++
	return s
}

func (c *Cache[K, V]) remove(s *slot[K, V]) {
	delete(c.slots, s.key)
	c.order.Remove(s.element)
	c.spent -= s.cost
}

func (c *Cache[K, V]) release(s *slot[K, V]) {
	var evicted []V
	c.mu.Lock()
	s.users--
	if s.discarded && s.users == 0 {
		c.remove(s)
		evicted = append(evicted, s.value)
	}
	for next := c.order.Front(); next != nil && c.spent > c.Budget-c.reserved && len(c.slots) > c.MinLen; {
		old := next.Value.(*slot[K, V])
		next = next.Next()
		if old.users == 0 {
			c.remove(old)
			evicted = append(evicted, old.value)
		}
	}
	c.mu.Unlock()
	for i := 0; c.OnEvict != nil && i < len(evicted); i++ {
		c.OnEvict(evicted[i])
	}
}
