package codec_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/huffar/huffar/codec"
)

// BenchmarkLZ runs each level on source files, and on the inputs that parsers
// are known to stumble over.
func BenchmarkLZ(b *testing.B) {
	const size = 4 << 20
	r := seeded(1)
	for _, input := range []struct {
		name string
		segment
	}{
		{"source", segmentOf(goSources(b, "go/*")...)},
		{"random", segmentOf(noise(r, size))},
		{"zeros", segmentOf(make([]byte, size))},
		{"period3", segmentOf(bytes.Repeat([]byte("abc"), size/3))},
		{"periods", segmentOf(periodic(r, size))},
		{"two-letters", segmentOf(grow(size, func(b []byte) []byte { return append(b, byte(r.IntN(2))) }))},
		{"broken-runs", segmentOf(grow(size, func(b []byte) []byte {
			return append(append(b, make([]byte, r.IntN(150))...), byte(r.Uint32()))
		}))},
	} {
		for level := 1; level <= 9; level++ {
			b.Run(fmt.Sprintf("%s/level%d", input.name, level), func(b *testing.B) { benchmarkBothWays(b, input.segment, level) })
		}
	}
}

func benchmarkBothWays(b *testing.B, s segment, level int) {
	coded, plain := s.compress(b, codec.LZ, level, true), make([]byte, len(s.bytes))
	run := func(name string, once func() error) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(plain)))
			for b.Loop() {
				if err := once(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(100*float64(len(coded))/float64(len(plain)), "%size")
		})
	}
	run("compress", func() error {
		_, err := codec.CompressPieces(coded[:0], s.bytes, s.pieces, codec.LZ, level, true)
		return err
	})
	run("decompress", func() error { return codec.DecompressPieces(plain, coded, s.pieces, codec.LZ) })
}
