package build

import "sync/atomic"

// meter tells what share of the content so far has been dealt with. It is safe for concurrent use.
type meter struct {
	tell            func(share float64) // may be nil
	taken, finished atomic.Int64
}

// take counts content that has come in.
func (m *meter) take(bytes int) { m.taken.Add(int64(bytes)) }

// finish counts content that has been packed, or found to need no packing.
func (m *meter) finish(bytes int) {
	if m.tell != nil {
		m.tell(min(1, float64(m.finished.Add(int64(bytes)))/float64(max(1, m.taken.Load()))))
	}
}
