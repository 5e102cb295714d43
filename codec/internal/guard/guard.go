// Package guard gives tests buffers that border on inaccessible pages, so that
// assembly which strays by one byte faults. Off unix the buffers are plain.
package guard

import "testing"

// Arena is a stretch of memory with an inaccessible page on either side. Its
// buffers overlap, so use one Arena for each buffer that is live at once.
type Arena struct {
	memory []byte
}

// New returns an Arena for buffers of up to size bytes, freed when the test ends.
func New(tb testing.TB, size int) *Arena {
	tb.Helper()
	return &Arena{memory: allocate(tb, size)}
}

// Head returns n bytes that start right after an inaccessible page.
func (a *Arena) Head(n int) []byte { return a.memory[:n:n] }

// Tail returns n bytes that end right before an inaccessible page.
func (a *Arena) Tail(n int) []byte { return a.memory[len(a.memory)-n:] }

// CopyToHead returns a copy of b that starts right after an inaccessible page.
func (a *Arena) CopyToHead(b []byte) []byte { return append(a.Head(len(b))[:0], b...) }

// CopyToTail returns a copy of b that ends right before an inaccessible page.
func (a *Arena) CopyToTail(b []byte) []byte { return append(a.Tail(len(b))[:0], b...) }
