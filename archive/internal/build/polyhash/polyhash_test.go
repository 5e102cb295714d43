package polyhash

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
)

func (a element) plus(b element) element { return element{a[0] ^ b[0], a[1] ^ b[1]} }

// times returns a·b·x^-128 modulo x^128 + x^127 + x^126 + x^121 + 1, a bit at a time.
func (a element) times(b element) (product element) {
	for i := range 128 {
		if a[i/64]>>(i%64)&1 != 0 {
			product = product.plus(b)
		}
		odd := product[0] & 1
		product = element{product[0]>>1 | product[1]<<63, product[1]>>1 ^ odd*0xe1<<56}
	}
	return product
}

func elementAt(round []byte, block, lane int) element {
	b := round[16*(lanes*block+lane):]
	return element{binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[8:])}
}

func plainSum(k *Key, data []byte) (sum element) {
	padded := make([]byte, (len(data)/roundSize+2)*roundSize)
	copy(padded, data)
	for lane := range lanes {
		var state element
		if lane == 0 {
			state[0] = uint64(len(data))
		}
		for rest := padded; len(rest) > 0; rest = rest[roundSize:] {
			state = state.times(elementAt(k[:], 0, lane)).plus(elementAt(rest, 3, lane))
			for block := range 3 {
				state = state.plus(elementAt(rest, block, lane).times(elementAt(k[:], block+1, lane)))
			}
		}
		sum = sum.plus(state)
	}
	return sum
}

func seededKey(t testing.TB) (*Key, *rand.ChaCha8) {
	k, random := NewKey(), rand.NewChaCha8([32]byte{})
	if k == nil {
		t.Skip("this processor has no kernel")
	}
	_, _ = random.Read(k[:])
	return k, random
}

func TestTheKernelComputesThePolynomial(t *testing.T) {
	k, random := seededKey(t)
	data := make([]byte, 3*roundSize+1)
	_, _ = random.Read(data)
	for size := range len(data) + 1 {
		low, high := k.Sum(data[:size])
		if want := plainSum(k, data[:size]); (element{low, high}) != want {
			t.Fatalf("%d bytes: got %x %x, want %x", size, low, high, want)
		}
	}
}

// Zeros are the hardest case: they look like the padding, and add nothing.
func TestEachBitAndTheLengthCount(t *testing.T) {
	k, _ := seededKey(t)
	seen := map[element]bool{}
	add := func(data []byte) {
		low, high := k.Sum(data)
		if seen[element{low, high}] {
			t.Fatalf("%x has the sum of other data", data)
		}
		seen[element{low, high}] = true
	}
	data := make([]byte, 3*roundSize-1)
	for size := range len(data) + 1 {
		add(data[:size])
	}
	for bit := range 8 * len(data) {
		data[bit/8] = 1 << (bit % 8)
		add(data)
		data[bit/8] = 0
	}
}

func BenchmarkSum(b *testing.B) {
	k, _ := seededKey(b)
	data := make([]byte, 16<<10)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		k.Sum(data)
	}
}
