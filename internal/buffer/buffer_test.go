package buffer

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestNoBufferIsLentTwice(t *testing.T) {
	pool, random := NewPool(1<<30), rand.New(rand.NewPCG(1, 1))
	var out [][]byte
	for range 2000 {
		if len(out) > random.IntN(8) {
			i := random.IntN(len(out))
			pool.Put(out[i])
			out = slices.Delete(out, i, i+1)
		}
		n := 1 + random.IntN(1<<random.IntN(23))
		b := pool.Get(n)
		if len(b) != n || slices.ContainsFunc(out, func(other []byte) bool { return &other[0] == &b[0] }) {
			t.Fatalf("asked for %d bytes, and got %d or a buffer in use", n, len(b))
		}
		out = append(out, b)
	}
}
