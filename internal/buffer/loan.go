package buffer

import "sync"

// Loan defers copies out of a buffer. One goroutine decides where the bytes go, and
// whoever first needs the copies, or needs the buffer back, makes them in Settle.
type Loan struct {
	// Buffer belongs to the lender. A borrower of all of it may swap it for another of its length.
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
