package remote

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// retryPolicy says when to give up on a server.
type retryPolicy struct {
	stall    time.Duration // of silence, before a request is first abandoned; it doubles
	maxStall time.Duration
	pause    time.Duration // before the first retry; it doubles
	maxPause time.Duration

	// A read fails once it has had its attempts and the outage has passed.
	attempts int
	outage   time.Duration
	// A server that has never answered gets less, since a wrong address is
	// likelier than a restart.
	firstOutage time.Duration

	maxRetryAfter time.Duration // a server that asks for more is not waited for
}

var defaultRetryPolicy = retryPolicy{
	stall: 15 * time.Second, maxStall: time.Minute,
	pause: 250 * time.Millisecond, maxPause: 8 * time.Second,
	attempts: 3, outage: 75 * time.Second, firstOutage: 7 * time.Second,
	maxRetryAfter: 5 * time.Minute,
}

// retry calls attempt until it succeeds, fails for good, or the policy gives up.
func (s *Session) retry(attempt func() error) error {
	p := &s.policy
	pause := p.pause
	since := time.Now()
	progress := s.progress.Load()
	for tries := 1; ; tries++ {
		err := attempt()
		if err == nil {
			return nil
		}
		if s.ctx.Err() != nil {
			return s.ctx.Err()
		}
		transient, ok := errors.AsType[*transientError](err)
		if !ok {
			return s.pathError(err)
		}
		if now := s.progress.Load(); transient.busy && now != progress {
			// The server is serving our other requests, so this is no outage.
			pause = p.pause
			since = time.Now()
			progress = now
		}
		outage := p.firstOutage
		if s.answered.Load() {
			outage = p.outage
		}
		switch {
		case transient.retryAfter > p.maxRetryAfter:
			return s.pathError(fmt.Errorf("%w, and asks to be tried again in %v", transient.cause, transient.retryAfter.Round(time.Second)))
		case tries >= p.attempts && time.Since(since) >= outage:
			return s.pathError(fmt.Errorf("%w (tried %d times)", transient.cause, tries))
		}
		// The jitter keeps clients that failed together from returning together.
		wait := max(pause+rand.N(pause/4), transient.retryAfter)
		if transient.busy {
			s.throttle.holdFor(wait)
		}
		if err := sleep(s.ctx, wait); err != nil {
			return err
		}
		pause = min(2*pause, p.maxPause)
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
