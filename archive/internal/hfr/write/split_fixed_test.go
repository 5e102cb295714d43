package write_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

func TestLargeSegmentsAreFilledAndSplitFilesStillCopied(t *testing.T) {
	const half = 512 << 10
	random := rand.NewChaCha8([32]byte{})
	noise := func(halves int) []byte {
		b := make([]byte, halves*half)
		_, _ = random.Read(b) // it never fails
		return b
	}
	// In segments of 6 halves, b is split 2 + 2. c leaves too little room to split d,
	// which is longer than a segment.
	a, b, c, d := noise(4), noise(4), noise(3), noise(7)
	names, contents := []string{"a", "b", "b again", "c", "d", "d again"}, [][]byte{a, b, b, c, d, d}
	pack := func(threads int) []byte {
		var out bytes.Buffer
		w := write.NewWriter(t.Context(), &out, write.Options{Method: codec.LZ, Level: 7, Threads: threads})
		w.ShrinkSegments(6 * half)
		for i, name := range names {
			if err := w.Add(&entry.Entry{Header: entry.Header{Name: name, Kind: format.File}}, bytes.NewReader(contents[i])); err != nil {
				t.Fatal(err)
			}
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
	packed := pack(1)
	if !bytes.Equal(pack(7), packed) {
		t.Error("the bytes depend on the threads")
	}
	segments, err := archive.Segments(t.Context(), archive.NewStreamSource(bytes.NewReader(packed)), nil)
	var sizes []int64
	for _, s := range segments {
		sizes = append(sizes, s.Size/half)
	}
	if want := []int64{6, 5, 6, 1}; err != nil || !slices.Equal(sizes, want) {
		t.Errorf("the segments have %v halves, want %v (error: %v)", sizes, want, err)
	}
	r, err := archive.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		t.Fatal(err)
	}
	for i, name := range names {
		if got, err := r.ReadFile(name); err != nil || !bytes.Equal(got, contents[i]) {
			t.Errorf("%s does not come back (error: %v)", name, err)
		}
	}
}
