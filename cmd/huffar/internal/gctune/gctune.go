// Package gctune paces the garbage collector for a program whose heap is either
// tiny or mostly long-lived. Go's default suits neither: it collects from 4 MB
// on, and lets a large heap double.
package gctune

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

const (
	// slackBytes is the garbage allowed between cycles, until minPercent of the
	// live heap is more.
	slackBytes = 24 << 20
	minPercent = 25
	// maxPercent also puts the first cycle at 104 MB: the runtime scales its
	// 4 MB threshold by the percentage.
	maxPercent = 2600

	// The heap is checked on a timer. Unlike a finalizer, that does not wait for the
	// sweeper, and adds no work to a short run.
	checkInterval = 20 * time.Millisecond
	// A mount may allocate nothing for days, and should let the processor sleep.
	idleAfter, idleInterval = 10 * time.Second, time.Second
)

// Start keeps the collector tuned from now on, unless GOGC is set. If Limit has
// not been called by the first check, defaultLimit sets the limit. A short run thus
// never has to ask the system for it.
func Start(defaultLimit func() int64) {
	adjusts := os.Getenv("GOGC") == ""
	if adjusts {
		debug.SetGCPercent(maxPercent)
	}
	time.AfterFunc(checkInterval, func() {
		useDefault.Do(func() { setLimit(defaultLimit()) })
		if adjusts {
			adjustForever()
		}
	})
}

// useDefault sets the default limit. Limit uses it up, so that the default never overrides it.
var useDefault sync.Once

// Limit sets the collector's soft limit so that garbage does not take the whole process
// past bytes. It does nothing if GOMEMLIMIT is set.
func Limit(bytes int64) {
	useDefault.Do(func() {})
	setLimit(bytes)
}

func setLimit(bytes int64) {
	const code = 14 << 20 // the program's own pages, which the runtime doesn't count
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(bytes-code, code))
	}
}

func adjustForever() {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	current := maxPercent
	allocated := uint64(0)
	lastBusy := time.Now()
	for {
		metrics.Read(samples)
		if percent := percentFor(samples[0].Value.Uint64()); percent != current {
			debug.SetGCPercent(percent)
			current = percent
		}
		if now := samples[1].Value.Uint64(); now != allocated {
			allocated = now
			lastBusy = time.Now()
		}
		if time.Since(lastBusy) < idleAfter {
			time.Sleep(checkInterval)
		} else {
			time.Sleep(idleInterval)
		}
	}
}

func percentFor(liveBytes uint64) int {
	return int(min(max(100*slackBytes/(liveBytes+1), minPercent), maxPercent))
}
