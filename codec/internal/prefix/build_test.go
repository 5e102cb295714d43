package prefix

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
)

// bestBits returns the size under the best code within a limit, by package-merge.
func bestBits(counts *[256]uint64, limit int) (bits uint64) {
	leaves := slices.DeleteFunc(slices.Clone(counts[:]), func(count uint64) bool { return count == 0 })
	var items []uint64
	for range limit {
		next := slices.Clone(leaves)
		for i := 1; i < len(items); i += 2 {
			next = append(next, items[i-1]+items[i])
		}
		slices.Sort(next)
		items = next
	}
	for _, weight := range items[:2*len(leaves)-2] {
		bits += weight
	}
	return bits
}

// randomCounts spreads 2 to 256 counts over up to 24 octaves.
func randomCounts(r *rand.Rand) *[256]uint64 {
	var counts [256]uint64
	octaves, skew := r.Float64()*24, 0.5+3*r.Float64()
	for _, s := range r.Perm(256)[:2+r.IntN(255)] {
		counts[s] = uint64(math.Exp2(octaves * math.Pow(r.Float64(), skew)))
	}
	return &counts
}

// build checks that the code is complete, within the limit, and of the size claimed.
func build(t *testing.T, counts *[256]uint64, limit int) (*Code, uint64) {
	t.Helper()
	var c Code
	claimed := new(Builder).BuildLarge(&c, counts, limit)
	var bits uint64
	var space float64
	for s, length := range c.BySymbol() {
		if int(length) > limit || (length == 0) != (counts[s] == 0) {
			t.Fatalf("count %d has length %d", counts[s], length)
		}
		if length > 0 {
			bits += counts[s] * uint64(length)
			space += math.Ldexp(1, -int(length))
		}
	}
	if space != 1 || bits != claimed {
		t.Fatalf("the code fills %v of its space and takes %d bits, claiming %d", space, bits, claimed)
	}
	return &c, bits
}

func TestUnlimitedCodesAreOptimal(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		counts := randomCounts(r)
		if _, bits := build(t, counts, Unlimited); bits != bestBits(counts, 40) {
			t.Fatalf("%d bits, where %d will do, for %v", bits, bestBits(counts, 40), counts)
		}
	}
}

func TestLimitedCodesAreNearlyOptimal(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	var excess float64
	const trials = 1000
	for range trials {
		counts := randomCounts(r)
		_, bits := build(t, counts, MaxLength)
		ratio := float64(bits) / float64(bestBits(counts, MaxLength))
		if ratio > 1.005 {
			t.Fatalf("%.4f times the best size for %v", ratio, counts)
		}
		excess += ratio - 1
	}
	if excess/trials > 0.0001 {
		t.Errorf("on average %.5f over the best size", excess/trials)
	}
}

func TestFibonacciCountsGiveTheDeepestTree(t *testing.T) {
	counts := [256]uint64{1, 1}
	for size := 3; size <= 50; size++ {
		counts[size-1] = counts[size-2] + counts[size-3]
		if c, _ := build(t, &counts, Unlimited); int(c.Lengths[0]) != size-1 {
			t.Fatalf("%d symbols: the longest code has %d bits", size, c.Lengths[0])
		}
		if _, bits := build(t, &counts, MaxLength); float64(bits) > 1.005*float64(bestBits(&counts, MaxLength)) {
			t.Errorf("%d symbols: %d bits, where %d will do", size, bits, bestBits(&counts, MaxLength))
		}
	}
}

func TestFlatCountsGiveEachByteItself(t *testing.T) {
	var counts [256]uint64
	for s := range counts {
		counts[s] = 7
	}
	c, _ := build(t, &counts, MaxLength)
	var words [256]Word
	c.Assign(&words)
	for s, w := range words {
		if w.Len() != 8 || w.Bits() != uint64(s) {
			t.Fatalf("symbol %d has the code %0*b", s, w.Len(), w.Bits())
		}
	}
}

func TestEveryKernelBuildsTheSameCode(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	var b Builder
	var got Code
	for range 500 {
		wide := randomCounts(r)
		var counts [256]uint32
		for s := range counts {
			wide[s] = min(wide[s], 1<<23-1)
			counts[s] = uint32(wide[s])
		}
		want, wantBits := build(t, wide, MaxLength)
		for _, k := range cpu.Available() {
			restore := cpu.Use(k)
			bits := b.Build(&got, &counts)
			restore()
			if bits != wantBits || got.BySymbol() != want.BySymbol() {
				t.Fatalf("%v: another code for %v", k, counts)
			}
		}
	}
}

func TestCountForgetsTheCallBefore(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	var counter Counter
	for _, n := range []int{50_001, 0, minSpreadCount, minSpreadCount - 1, 9, 40_000, minSpreadCount + 7} {
		src := make([]byte, n)
		var want [256]uint32
		for i := range src {
			src[i] = byte(r.Uint32())
			want[src[i]]++
		}
		if *counter.Count(src) != want {
			t.Errorf("wrong counts for %d bytes", n)
		}
	}
}
