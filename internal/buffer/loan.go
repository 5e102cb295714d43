package buffer

import "sync"

// Loan is a buffer whose bytes are still wanted elsewhere. It lets one goroutine
// decide where they go, and leave the copying to others: to whoever first needs
// the copies made, or the buffer back.
type Loan struct {
	// Buffer is the lender's. A borrower of all of it may swap it for another of its length.
	Buffer []byte

	mu      sync.Mutex
	pending []struct{ dst, src []byte }
}

// Copy arranges for src, which lies in Buffer, to be copied to dst.
func (l *Loan) Copy(dst, src []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pending = append(l.pending, struct{ dst, src []byte }{dst, src})
}

// Settle returns once all copies that have been arranged are made.
func (l *Loan) Settle() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.pending {
		copy(c.dst, c.src)
	}
	l.pending = l.pending[:0]
}
