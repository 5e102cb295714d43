package tasks

import "sync"

// Scratch lends working memory to tasks, and so holds as many values as tasks
// ever ran at once. Which one a task gets must not show in its result.
type Scratch[T any] struct {
	mu   sync.Mutex
	idle []*T
}

// Get returns a value that no other task has, as it was left or else zero.
func (s *Scratch[T]) Get() *T {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.idle) == 0 {
		return new(T)
	}
	v := s.idle[len(s.idle)-1]
	s.idle = s.idle[:len(s.idle)-1]
	return v
}

// Put takes back a value from Get.
func (s *Scratch[T]) Put(v *T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, v)
}
