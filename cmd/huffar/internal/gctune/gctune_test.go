package gctune

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"
)

func TestGoalFollowsTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	Start(func() int64 { return 1 << 30 })
	waitForGoal := func(leastMB, mostMB uint64) {
		t.Helper()
		goal := []metrics.Sample{{Name: "/gc/heap/goal:bytes"}}
		runtime.GC()
		for start := time.Now(); ; time.Sleep(checkInterval) {
			metrics.Read(goal)
			if mb := goal[0].Value.Uint64() >> 20; leastMB <= mb && mb <= mostMB {
				return
			} else if time.Since(start) > 5*time.Second {
				t.Fatalf("the goal is %d MB, want %d to %d", mb, leastMB, mostMB)
			}
		}
	}
	waitForGoal(96, 112)
	live := make([]byte, 200<<20)
	waitForGoal(220, 260)
	if mb := debug.SetMemoryLimit(-1) >> 20; mb < 1000 || mb > 1024 {
		t.Errorf("the limit is %d MB, want nearly the default of 1024", mb)
	}
	runtime.KeepAlive(live)
	waitForGoal(96, 112)
}
