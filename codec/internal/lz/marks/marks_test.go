package marks

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
)

func TestListGivesTheMarkedPositions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := 1; n < 400; n++ {
		bitmap, density := make([]uint64, Words(n)), r.IntN(9)
		var want []uint32
		for i := range len(bitmap) * Span {
			if r.IntN(8) < density {
				bitmap[i/Span] |= 1 << (i % Span)
				if i < n {
					want = append(want, uint32(1000+i))
				}
			}
		}
		for _, k := range cpu.Available() {
			restore := cpu.Use(k)
			dst := make([]uint32, n+Spare+1)
			got := List(dst, slices.Clone(bitmap), 1000, n)
			restore()
			if !slices.Equal(got, want) || dst[n+Spare] != 0 {
				t.Fatalf("%v kernels, %d bytes: got %v, want %v, and nothing beyond the spare room", k, n, got, want)
			}
		}
	}
}

func TestBytesCompareWithoutDisturbingTheirNeighbours(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for pair := range uint64(1 << 16) {
		x, y, lane := pair>>8, pair&0xFF, r.IntN(8)
		a, b := r.Uint64()&^(0xFF<<(8*lane))|x<<(8*lane), r.Uint64()&^(0xFF<<(8*lane))|y<<(8*lane)
		if equal := Gather(IsZero(a^b)) >> lane & 1; (equal == 1) != (x == y) {
			t.Fatalf("byte %d of %016x and %016x: equal %d", lane, a, b, equal)
		}
	}
}
