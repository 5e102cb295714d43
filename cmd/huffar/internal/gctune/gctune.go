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
	// slackBytes is the garbage allowed between cycles, until leastPercent of the
	// live heap is more.
	slackBytes   = 24 << 20
	leastPercent = 25
	// mostPercent also puts the first cycle at 104 MB: the runtime scales its
	// 4 MB threshold by the percentage.
	mostPercent = 2600

	// A timer, unlike a finalizer, does not wait for the sweeper, and costs a
	// short run nothing.
	checkInterval = 20 * time.Millisecond
	// A mount may allocate nothing for days, and should let the processor sleep.
	idleAfter, idleInterval = 10 * time.Second, time.Second
)

// Start keeps the collector tuned from now on, unless GOGC is set. If Limit has
// not been called by the first check, defaultLimit takes its place; a short run is
// spared asking the system.
func Start(defaultLimit func() int64) {
	paces := os.Getenv("GOGC") == ""
	if paces {
		debug.SetGCPercent(mostPercent)
	}
	time.AfterFunc(checkInterval, func() {
		useDefault.Do(func() { setLimit(defaultLimit()) })
		if paces {
			follow()
		}
	})
}

// useDefault is spent by Limit, so that the default never comes after it.
var useDefault sync.Once

// Limit has the collector keep the whole process within so many bytes, as far as
// garbage is what would pass them, unless GOMEMLIMIT is set.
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

func follow() {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	current, allocated, lastBusy := mostPercent, uint64(0), time.Now()
	for {
		metrics.Read(samples)
		if percent := percentFor(samples[0].Value.Uint64()); percent != current {
			debug.SetGCPercent(percent)
			current = percent
		}
		if now := samples[1].Value.Uint64(); now != allocated {
			allocated, lastBusy = now, time.Now()
		}
		if time.Since(lastBusy) < idleAfter {
			time.Sleep(checkInterval)
		} else {
			time.Sleep(idleInterval)
		}
	}
}

func percentFor(liveBytes uint64) int {
	return int(min(max(100*slackBytes/(liveBytes+1), leastPercent), mostPercent))
}
