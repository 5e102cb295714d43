package main

import (
	"context"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"
)

// cleanUpTime is how long an interrupted job may take to remove its temporary files.
const cleanUpTime = 10 * time.Second

// interruption is the error of work that a signal stopped.
type interruption struct{ signal syscall.Signal }

func (i *interruption) Error() string { return i.signal.String() }

// needsCleanUp is set while interruptibly runs.
var needsCleanUp atomic.Bool

// interrupt handles a signal that a prompt has caught. It ends the process, unless a
// job has to clean up first; then it returns the error that ends the job.
func interrupt(s syscall.Signal) error {
	if !needsCleanUp.Load() {
		dieBy(s)
	}
	return &interruption{s}
}

// interruptibly runs work that has to clean up after itself, and cancels its
// context on a signal to stop. Outside it, a signal simply ends the process.
func interruptibly(work func(context.Context) error) error {
	// SIGPIPE from a closed standard error would leave temporary files behind.
	signal.Ignore(syscall.SIGPIPE)
	signals := make(chan os.Signal, 2)
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // as under nohup
			signal.Notify(signals, s)
		}
	}

	needsCleanUp.Store(true)
	defer needsCleanUp.Store(false)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	result := make(chan error, 1)
	go func() { result <- work(ctx) }()

	var first os.Signal
	select {
	case err := <-result:
		signal.Stop(signals)
		if len(signals) == 0 {
			return err
		}
		return &interruption{(<-signals).(syscall.Signal)}
	case first = <-signals:
	}
	cancel()
	deadline := time.After(cleanUpTime)
	// timeout(1) and a closing terminal each signal twice at once, so only a later
	// signal means that the user will not wait.
	secondSignalFrom := time.Now().Add(time.Second / 2)
	for waiting := true; waiting; {
		select {
		case <-result: //nolint:errcheck // the signal is the outcome
			waiting = false
		case <-deadline:
			waiting = false
		case <-signals:
			waiting = time.Now().Before(secondSignalFrom)
		}
	}
	return &interruption{first.(syscall.Signal)}
}
