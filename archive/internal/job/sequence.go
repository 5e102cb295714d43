package job

// Sequence lets tasks work in parallel and finish in order. One goroutine takes a
// Turn for each task. The task does its work, calls Wait, does what must happen in
// order, and calls Done. The zero value is ready to use.
type Sequence struct {
	last chan struct{} // closed when the latest turn is done; nil before the first
}

// Turn is one task's place in a Sequence.
type Turn struct {
	previous, done chan struct{}
}

// Next returns the turn after all earlier ones.
func (s *Sequence) Next() Turn {
	t := Turn{previous: s.last, done: make(chan struct{})}
	s.last = t.done
	return t
}

// Wait returns when all turns so far are done. It is for the goroutine that calls Next.
func (s *Sequence) Wait() { Turn{previous: s.last}.Wait() }

// Wait returns when all earlier turns are done.
func (t Turn) Wait() {
	if t.previous != nil {
		<-t.previous
	}
}

// Done ends the turn, and first waits for it if the task has not. It must be called exactly once.
func (t Turn) Done() {
	t.Wait()
	close(t.done)
}
