package crc

import (
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"testing"
)

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestEveryLengthGivesTheStandardCRC(t *testing.T) {
	data := noise(8 * roundSize)
	for start := range 3 {
		for end := start; end <= len(data); end++ {
			if got, want := Sum(data[start:end]), crc32.ChecksumIEEE(data[start:end]); got != want {
				t.Fatalf("bytes %d to %d: got %08x, want %08x", start, end, got, want)
			}
		}
	}
}

func BenchmarkSum(b *testing.B) {
	for _, size := range []int{1000, 11_000, 4 << 20} {
		data := noise(size)
		for name, sum := range map[string]func([]byte) uint32{"ours": Sum, "standard": crc32.ChecksumIEEE} {
			b.Run(fmt.Sprint(size, "/", name), func(b *testing.B) {
				b.SetBytes(int64(size))
				for b.Loop() {
					sum(data)
				}
			})
		}
	}
}
