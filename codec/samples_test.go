package codec_test

import (
	"bytes"
	"encoding/binary"
	"go/build"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/codec/internal/cpu"
)

var methods = []codec.Method{codec.Store, codec.Huffman, codec.LZ, codec.Deflate, codec.Dense}

func eachKernel(run func(cpu.Kernel)) {
	for _, k := range cpu.Available() {
		func() {
			defer cpu.Use(k)()
			run(k)
		}()
	}
}

// segment is pieces end to end.
type segment struct {
	bytes  []byte
	pieces []codec.Piece
}

func segmentOf(contents ...[]byte) (s segment) {
	for _, b := range contents {
		s.bytes = append(s.bytes, b...)
		s.pieces = append(s.pieces, codec.Piece{Size: len(b)})
	}
	return s
}

func (s segment) compress(tb testing.TB, m codec.Method, level int, solid bool) []byte {
	tb.Helper()
	coded, err := codec.CompressPieces(nil, s.bytes, s.pieces, m, level, solid)
	if err != nil {
		tb.Fatal(err)
	}
	return coded
}

func compress(tb testing.TB, src []byte, m codec.Method, level int) []byte {
	tb.Helper()
	coded, err := codec.Compress(nil, src, m, level)
	if err != nil {
		tb.Fatal(err)
	}
	return coded
}

// goSources returns the Go files of some packages of the standard library.
func goSources(tb testing.TB, pattern string) (contents [][]byte) {
	tb.Helper()
	names, _ := filepath.Glob(filepath.Join(build.Default.GOROOT, "src", pattern, "*.go"))
	if len(names) == 0 {
		tb.Skip("the Go source tree is not installed")
	}
	for _, name := range names {
		b, err := os.ReadFile(name)
		if err != nil {
			tb.Fatal(err)
		}
		contents = append(contents, b)
	}
	return contents
}

// A generator makes n bytes of one kind of data.
type generator func(r *rand.Rand, n int) []byte

var generators = []generator{noise, skewed, periodic, echoes, records, x86Code, arm64Code}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// grow calls add until there are n bytes.
func grow(n int, add func(b []byte) []byte) []byte {
	b := make([]byte, 0, n)
	for len(b) < n {
		b = add(b)
	}
	return b[:n]
}

func noise(r *rand.Rand, n int) []byte {
	return grow(n, func(b []byte) []byte { return binary.LittleEndian.AppendUint64(b, r.Uint64()) })
}

func skewed(r *rand.Rand, n int) []byte {
	symbols := 2 + r.IntN(30)
	return grow(n, func(b []byte) []byte { return append(b, 'a'+byte(r.IntN(1+r.IntN(symbols)))) })
}

func periodic(r *rand.Rand, n int) []byte {
	return grow(n, func(b []byte) []byte {
		return append(b, bytes.Repeat(noise(r, 1+r.IntN(1<<r.IntN(8))), 1+r.IntN(1<<r.IntN(13)))...)
	})
}

// echoes has runs, lengths and offsets of every order of size.
func echoes(r *rand.Rand, n int) []byte {
	offset := 1
	return grow(n, func(b []byte) []byte {
		b = append(b, noise(r, 1+r.IntN(1<<r.IntN(9)))...)
		if r.IntN(3) > 0 {
			offset = 1 + r.IntN(min(len(b), 1<<r.IntN(24)))
		}
		for range r.IntN(1 << r.IntN(10)) {
			b = append(b, b[len(b)-offset])
		}
		return b
	})
}

// records repeats itself at offsets that are multiples of eight.
func records(r *rand.Rand, n int) []byte {
	return grow(n, func(b []byte) []byte {
		return binary.LittleEndian.AppendUint64(b, uint64(1+r.IntN(300))*0x9E3779B97F4A7C15)
	})
}

func x86Code(r *rand.Rand, n int) []byte {
	return grow(n, func(b []byte) []byte {
		b = append(append(b, noise(r, r.IntN(12))...), []string{"\xE8", "\x48\x8D\x05"}[r.IntN(2)]...)
		return binary.LittleEndian.AppendUint32(b, uint32(r.IntN(8)*7000-len(b)-4))
	})
}

func arm64Code(r *rand.Rand, n int) []byte {
	return grow(n, func(b []byte) []byte {
		b = append(b, noise(r, 4*r.IntN(3))...)
		return binary.LittleEndian.AppendUint32(b, 0x94000000|uint32(r.IntN(8)*7000-len(b)/4)&0x3FFFFFF)
	})
}

// mixed makes a few pieces of any kind, each shorter than 2^sizeBits.
func mixed(r *rand.Rand, sizeBits int) segment {
	var contents [][]byte
	for range 1 + r.IntN(6) {
		b := generators[r.IntN(len(generators))](r, 1+r.IntN(1<<r.IntN(sizeBits+1)))
		if len(contents) > 0 && r.IntN(4) == 0 {
			b = append(b, contents[r.IntN(len(contents))]...)
		}
		contents = append(contents, b)
	}
	return segmentOf(contents...)
}
