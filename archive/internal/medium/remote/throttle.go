package remote

import (
	"context"
	"sync"
	"time"
)

// successesPerSlot is how many requests must succeed, for each that may run
// at once, before one more is let through. Trying that costs a pause if the
// server refuses.
const successesPerSlot = 32

// A throttle sends fewer requests at once to a server that says it is busy.
// The zero throttle lets everything through.
type throttle struct {
	mu        sync.Mutex
	active    int           // requests between enter and leave
	limit     int           // on active; 0 until the server first refuses
	successes int           // since limit last changed
	notBefore time.Time     // when the next request may be sent
	slotFreed chan struct{} // closed by the next leave; nil if nobody waits
}

// enter waits for a request's turn. Unless it fails, leave must follow.
func (t *throttle) enter(ctx context.Context) error {
	for {
		t.mu.Lock()
		hold := time.Until(t.notBefore)
		if hold <= 0 && (t.limit == 0 || t.active < t.limit) {
			t.active++
			t.mu.Unlock()
			return nil
		}
		if t.slotFreed == nil {
			t.slotFreed = make(chan struct{})
		}
		slotFreed := t.slotFreed
		t.mu.Unlock()

		var released <-chan time.Time
		if hold > 0 {
			released = time.After(hold)
		}
		select {
		case <-slotFreed:
		case <-released:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// leave ends a request. If the server refused it as one too many, the limit
// falls to the number of those that it has not refused.
func (t *throttle) leave(refused bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.active--
	switch {
	case refused:
		t.limit = max(t.active, 1)
		t.successes = 0
	case t.limit > 0:
		t.successes++
		if t.successes >= successesPerSlot*t.limit {
			t.limit++
			t.successes = 0
		}
	}
	if t.slotFreed != nil {
		close(t.slotFreed)
		t.slotFreed = nil
	}
}

// holdFor delays all new requests by d.
func (t *throttle) holdFor(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if until := time.Now().Add(d); until.After(t.notBefore) {
		t.notBefore = until
	}
}
