package patch

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func noise(seed byte, size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b) // it never fails
	return b
}

// roundTrip returns the length of the patch from old to data, as one piece at start.
func roundTrip(t *testing.T, old, data []byte, start int64) int {
	var e Encoder
	e.Reset(Bytes(old))
	coded, unchanged := e.Encode(nil, data, start)
	if want := bytes.HasPrefix(old[min(start, int64(len(old))):], data); unchanged != want {
		t.Errorf("unchanged is %v", unchanged)
	}
	var p Piece
	if err := p.Parse(coded, start, int64(len(data)), int64(len(old))); err != nil {
		t.Fatal(err)
	}
	// Two calls, so that the second starts in the middle of something.
	got, half := make([]byte, len(data)), len(data)/2
	fromOld := func(part []byte, from int64) { copy(part, old[from:]) }
	p.Fill(got[:half], start, fromOld)
	p.Fill(got[half:], start+int64(half), fromOld)
	if !bytes.Equal(got, data) {
		t.Fatal("the patch does not give the data")
	}
	return len(coded)
}

func TestPatchesCostLittleMoreThanTheirNewBytes(t *testing.T) {
	large := noise(1, MaxWindows*WindowSize+1<<20)
	old, fresh := large[:100_000], noise(2, 100)
	for _, c := range []struct {
		name      string
		old, data []byte
		start     int64
		most      int
	}{
		{"equal", old, old, 0, 8},
		{"no source", nil, fresh, 0, 101},
		{"replaced", old, slices.Concat(old[:500], fresh, old[600:]), 0, 115},
		{"inserted", old, slices.Concat(old[:500], fresh, old[500:]), 0, 115},
		{"deleted", old, slices.Concat(old[:500], old[50_000:]), 0, 15},
		{"swapped", old, slices.Concat(old[70_001:], old[:70_001]), 0, 20},
		{"across windows", large, large[WindowSize-1000:][:2000], WindowSize - 1000, 8},
		{"moved far in a large file", large, slices.Concat(large[40_000_001:][:50_000], large[7:50_000]), 8 << 20, 25},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := roundTrip(t, c.old, c.data, c.start); got > c.most {
				t.Errorf("the patch has %d bytes, want at most %d", got, c.most)
			}
		})
	}
}

func FuzzPatch(f *testing.F) {
	f.Add([]byte("the quick brown fox jumps over the lazy dog"), []byte("a quick brown fox jumps over the dog"))
	f.Add([]byte("the quick brown fox"), []byte("\x01\x01\x0c\x18A!"))
	f.Fuzz(func(t *testing.T, old, data []byte) {
		if len(data) > 0 {
			roundTrip(t, old, data, 0)
		}
		var p Piece
		if p.Parse(data, 0, 14, int64(len(old))) == nil {
			p.Fill(make([]byte, 14), 0, func(part []byte, from int64) { copy(part, old[from:][:len(part):len(part)]) })
		}
	})
}
