package bwt

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/tasks"
)

// hardTexts have long repeats, which make the sort recurse deeply.
func hardTexts(n int) [][]byte {
	fibonacci, before := []byte("a"), []byte("b")
	for len(fibonacci) < n {
		fibonacci, before = slices.Concat(fibonacci, before), fibonacci
	}
	texts := [][]byte{fibonacci[:n], make([]byte, n), bytes.Repeat([]byte("ba"), n)[:n]}
	r := rand.New(rand.NewPCG(uint64(n), 1))
	for _, alphabet := range []int{2, 3, 256} {
		text := make([]byte, n)
		for i := range text {
			text[i] = byte(255 - r.IntN(alphabet))
		}
		texts = append(texts, text)
	}
	return texts
}

func TestSuffixesAreSorted(t *testing.T) {
	for n := 1; n < 200; n++ {
		for _, text := range hardTexts(n) {
			got, want := make([]int32, n), make([]int32, n)
			for i := range want {
				want[i] = int32(i)
			}
			slices.SortFunc(want, func(a, b int32) int { return bytes.Compare(text[a:], text[b:]) })
			if err := sortSuffixes(tasks.Runner{}, text, 256, got); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%q: got %v, want %v (error: %v)", text, got, want, err)
			}
		}
	}
}

func TestBlocksComeBackAtTheEdgesOfLanes(t *testing.T) {
	var e Encoder
	var d Decoder
	const oneLane = 16978
	if laneSize(oneLane) != oneLane {
		t.Fatal("the edge has moved")
	}
	for _, n := range []int{1, 2, 3, oneLane, oneLane + 1, 70_000} {
		for _, text := range hardTexts(n) {
			got := make([]byte, n)
			coded, _ := e.Append(tasks.Runner{}, nil, text)
			if err := d.Decode(got, coded); err != nil || !bytes.Equal(got, text) {
				t.Errorf("%d bytes do not come back (error: %v)", n, err)
			}
		}
	}
}
