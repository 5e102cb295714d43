package job

import (
	"slices"
	"testing"
)

func TestTurnsFinishInOrderWhicheverStartsFirst(t *testing.T) {
	var s Sequence
	s.Wait()
	turns := []Turn{s.Next(), s.Next(), s.Next(), s.Next()}
	var finished []int
	for i, turn := range slices.Backward(turns) {
		go func() {
			defer turn.Done()
			if i != 2 { // a task that has nothing to finish still keeps the order
				turn.Wait()
				finished = append(finished, i)
			}
		}()
	}
	s.Wait()
	if want := []int{0, 1, 3}; !slices.Equal(finished, want) {
		t.Errorf("the order is %v, want %v", finished, want)
	}
}
