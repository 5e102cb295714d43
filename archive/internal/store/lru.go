package store

import (
	"container/list"
	"sync"
)

// lru keeps the values used last, up to a total cost, and all that are in use.
// A value that several goroutines want at once is made once.
type lru[K comparable, V any] struct {
	budget  int
	least   int     // so many values are kept whatever they cost
	evicted func(V) // may be nil; nobody uses the value any more

	mu       sync.Mutex
	slots    map[K]*lruSlot[K, V]
	order    list.List // of the slots, with the latest last
	spent    int       // the sum of their costs
	reserved int       // the part of the budget that they must leave free
}

type lruSlot[K comparable, V any] struct {
	key     K
	element *list.Element
	users   int  // under the lru's mu, like cost
	cost    int  // 0 until the value is made
	isDone  bool // it goes as soon as nobody uses it

	once  sync.Once
	value V
	err   error
}

func (c *lru[K, V]) has(key K) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.slots[key] != nil
}

// get returns the value for key, which is in use until release is called, even
// after an error. Costs are at least 1. An error is not kept.
func (c *lru[K, V]) get(key K, build func() (value V, cost int, err error)) (_ V, release func(), _ error) {
	slot := c.claim(key)
	slot.once.Do(func() {
		var cost int
		slot.value, cost, slot.err = build()
		if slot.err == nil {
			c.setCost(key, cost)
			return
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.remove(slot)
	})
	return slot.value, func() { c.release(slot) }, slot.err
}

// setCost changes the cost of a value that is in use.
func (c *lru[K, V]) setCost(key K, cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	slot := c.slots[key]
	c.spent += cost - slot.cost
	slot.cost = cost
}

// discard has a value that is in use go as soon as it no longer is.
func (c *lru[K, V]) discard(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.slots[key].isDone = true
}

// reserve sets aside part of the budget, in place of the part set aside before.
func (c *lru[K, V]) reserve(cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reserved = cost
}

func (c *lru[K, V]) claim(key K) *lruSlot[K, V] {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.slots == nil {
		c.slots = map[K]*lruSlot[K, V]{}
	}
	slot := c.slots[key]
	if slot == nil {
		slot = &lruSlot[K, V]{key: key}
		slot.element = c.order.PushBack(slot)
		c.slots[key] = slot
	}
	c.order.MoveToBack(slot.element)
	slot.users++
	return slot
}

func (c *lru[K, V]) remove(slot *lruSlot[K, V]) {
	delete(c.slots, slot.key)
	c.order.Remove(slot.element)
	c.spent -= slot.cost
}

func (c *lru[K, V]) release(slot *lruSlot[K, V]) {
	var dropped []V
	c.mu.Lock()
	slot.users--
	if slot.isDone && slot.users == 0 {
		c.remove(slot)
		dropped = append(dropped, slot.value)
	}
	for next := c.order.Front(); next != nil && c.spent > c.budget-c.reserved && len(c.slots) > c.least; {
		old := next.Value.(*lruSlot[K, V])
		next = next.Next()
		if old.users == 0 {
			c.remove(old)
			dropped = append(dropped, old.value)
		}
	}
	c.mu.Unlock()
	if c.evicted != nil {
		for _, value := range dropped {
			c.evicted(value)
		}
	}
}
