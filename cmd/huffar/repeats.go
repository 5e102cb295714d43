package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync"
	"syscall"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

const (
	maxRepeats = 20   // messages of one cause that are shown
	maxCauses  = 1000 // that are counted; further ones are always shown
)

// repeats counts faults and warnings by cause, so that one cause does not drown the others.
type repeats struct {
	showAll bool

	mu     sync.Mutex
	counts map[cause]int64
	over   []cause // those that have passed maxRepeats, in that order
}

type cause struct{ kind, text string }

// admit counts a message, and reports whether to show it. kind is "error" or "warning".
// Damage is always shown, since each line may be the only record of a lost entry.
func (r *repeats) admit(kind string, err error) bool {
	if r.showAll || isDamage(err) {
		return true
	}
	c := cause{kind, causeText(err)}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.counts == nil {
		r.counts = map[cause]int64{}
	}
	if r.counts[c] > 0 || len(r.counts) < maxCauses {
		r.counts[c]++
	}
	if r.counts[c] == maxRepeats+1 {
		r.over = append(r.over, c)
	}
	return r.counts[c] <= maxRepeats
}

// flush returns a line for each cause that was cut short, and starts counting anew.
func (r *repeats) flush() (lines []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.over {
		more := display.Count(r.counts[c]-maxRepeats, "more "+c.kind)
		lines = append(lines, fmt.Sprintf("huffar: and %s of this kind: %s; -v shows all", more, c.text))
	}
	r.counts = nil
	r.over = nil
	return lines
}

// causeText returns a message less the names and figures that vary from entry to entry.
func causeText(err error) string {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	for _, class := range []error{fs.ErrExist, archive.ErrNoMatch} {
		if errors.Is(err, class) {
			return class.Error()
		}
	}
	if located, ok := errors.AsType[*archive.Error](err); ok {
		err = located.Err
	}
	words := strings.Fields(message(err))
	for i, word := range words {
		if strings.ContainsAny(word, `0123456789/\`) {
			words[i] = "..."
		}
	}
	return strings.Join(words, " ")
}
