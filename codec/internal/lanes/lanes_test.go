package lanes

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/guard"
)

// shapes are sources of bytes whose codes differ in kind.
var shapes = map[string]func(r *rand.Rand) byte{
	"one symbol":    func(*rand.Rand) byte { return 'x' },
	"two symbols":   func(r *rand.Rand) byte { return byte(r.IntN(2) * 255) },
	"nearly one":    func(r *rand.Rand) byte { return byte(r.IntN(256) * (r.IntN(50) / 49)) },
	"flat 16":       func(r *rand.Rand) byte { return byte(r.IntN(16) * 17) },
	"flat 128":      func(r *rand.Rand) byte { return byte(100 + r.IntN(128)) },
	"noise":         func(r *rand.Rand) byte { return byte(r.Uint32()) },
	"steep":         func(r *rand.Rand) byte { return byte(r.ExpFloat64() * 2) },
	"like text":     func(r *rand.Rand) byte { return byte(32 + int(r.ExpFloat64()*14)*7%95) },
	"like programs": func(r *rand.Rand) byte { return byte(int(r.ExpFloat64()*float64(1+r.IntN(2)*60)) * 37) },
}

func sample(shape string, n int) []byte {
	r, next := rand.New(rand.NewPCG(uint64(n), 1)), shapes[shape]
	src := make([]byte, n)
	for i := range src {
		src[i] = next(r)
	}
	return src
}

// rig runs every kernel on buffers that border on guard pages.
type rig struct {
	in, out *guard.Arena
	encoder Encoder
	decoder Decoder
}

func newRig(tb testing.TB) *rig {
	return &rig{in: guard.New(tb, 2*MaxSymbols), out: guard.New(tb, 2*MaxSymbols)}
}

// each calls f once for each kernel and each side of the arenas, with a copy of
// in and with size bytes for output.
func (r *rig) each(in []byte, size int, f func(name string, out, in []byte)) {
	for _, k := range cpu.Available() {
		func() {
			defer cpu.Use(k)()
			f(k.String()+" after a guard page", r.out.Head(size), r.in.CopyToHead(in))
			f(k.String()+" before a guard page", r.out.Tail(size), r.in.CopyToTail(in))
		}()
	}
}

// encode returns the stream for src, which must be the same from every kernel.
func (r *rig) encode(t *testing.T, src []byte) []byte {
	t.Helper()
	want := new(Encoder).Append(nil, src)
	r.each(src, len(want)+8, func(name string, out, in []byte) {
		if !bytes.Equal(r.encoder.Append(out[:0], in), want) {
			t.Fatalf("%s: a different stream for %d symbols", name, len(src))
		}
	})
	return want
}

// decode reads a stream with every kernel, and holds each to the plain reader.
func (r *rig) decode(t *testing.T, src []byte, n int) (dst []byte, used int, err error) {
	t.Helper()
	want, wantUsed, ok := readBySpec(src, n)
	r.each(src, n, func(name string, out, in []byte) {
		clear(out)
		used, err = r.decoder.Decode(out, in)
		if (err == nil) != ok || ok && (used != wantUsed || !bytes.Equal(out, want)) {
			t.Fatalf("%s: %d symbols: used %d, error %v; by the spec used %d, valid %v", name, n, used, err, wantUsed, ok)
		}
	})
	return want, used, err
}

func (r *rig) roundTrip(t *testing.T, src []byte) []byte {
	t.Helper()
	stream := r.encode(t, src)
	if len(stream) > len(src)+1 {
		t.Fatalf("%d symbols grew to %d bytes", len(src), len(stream))
	}
	for _, after := range [][]byte{nil, bytes.Repeat([]byte{0xff}, 2000)} {
		got, used, err := r.decode(t, slices.Concat(stream, after), len(src))
		if err != nil || used != len(stream) || !bytes.Equal(got, src) {
			t.Fatalf("%d symbols in %d bytes: used %d, error %v, or wrong symbols", len(src), len(stream), used, err)
		}
	}
	return stream
}

func TestStreamsComeBackFromEveryKernel(t *testing.T) {
	sizes := []int{255, 256, 257, 1023, 1024, 1025, 1279, 1280, 2047, 3583, 4095, 4096, 4097, 20_011}
	for n := range 140 {
		sizes = append(sizes, n)
	}
	r := newRig(t)
	for shape := range shapes {
		t.Run(shape, func(t *testing.T) {
			for _, n := range sizes {
				r.roundTrip(t, sample(shape, n))
			}
		})
	}
	r.roundTrip(t, sample("like programs", MaxSymbols))
}

// A burst of the longest codes fills the queues as fast as they can be filled,
// and one of the shortest at the end holds back as many rounds as can be.
func TestBurstsOfRareAndCommonSymbols(t *testing.T) {
	r := newRig(t)
	rare, common := sample("flat 128", 1500), make([]byte, 20_000)
	for _, parts := range [][][]byte{{rare, common}, {common, rare}, {common, rare, common[:255]}} {
		r.roundTrip(t, slices.Concat(parts...))
	}
}

func TestTheSmallestModeIsChosen(t *testing.T) {
	for _, c := range []struct {
		shape string
		n     int
		mode  Mode
		lanes int
	}{
		{"one symbol", 5000, Single, 0},
		{"noise", 5000, Raw, 0},
		{"flat 128", 30, Raw, 0},
		{"two symbols", 30, Huffman, 1},
		{"two symbols", 3000, Huffman, 1},
		{"like text", 1024, Huffman, 64},
	} {
		stream := new(Encoder).Append(nil, sample(c.shape, c.n))
		info, err := Describe(append(stream, 1, 2, 3), c.n)
		if err != nil || info.Mode != c.mode || info.Lanes != c.lanes || info.StreamBytes != len(stream) {
			t.Errorf("%d of %s: %v in %d lanes and %d of %d bytes, error %v; want %v in %d lanes",
				c.n, c.shape, info.Mode, info.Lanes, info.StreamBytes, len(stream), err, c.mode, c.lanes)
		}
	}
}

func TestAppendKeepsWhatIsThere(t *testing.T) {
	src := sample("like text", 3000)
	want := append([]byte("before"), new(Encoder).Append(nil, src)...)
	if got := new(Encoder).Append([]byte("before"), src); !bytes.Equal(got, want) {
		t.Error("the stream depends on, or changes, what it is appended to")
	}
}

func TestEveryCutIsRejected(t *testing.T) {
	r := newRig(t)
	for shape, n := range map[string]int{"one symbol": 9, "noise": 20, "steep": 300, "like text": 1600} {
		stream := r.encode(t, sample(shape, n))
		for size := range stream {
			if _, _, err := r.decode(t, stream[:size], n); !errors.Is(err, errCutOff) {
				t.Fatalf("%s cut to %d of %d bytes: error %v", shape, size, len(stream), err)
			}
		}
	}
}

func TestKernelsAgreeOnDamagedStreams(t *testing.T) {
	r, random := newRig(t), rand.New(rand.NewPCG(1, 2))
	verdicts := map[bool]int{}
	for _, shape := range []string{"two symbols", "steep", "like text", "like programs"} {
		for _, n := range []int{40, 700, 1500, 3900} {
			stream := append(r.encode(t, sample(shape, n)), sample("noise", 30)...)
			for range 100 {
				damaged := slices.Clone(stream)
				damaged[random.IntN(1+random.IntN(len(damaged)))] ^= 1 << random.IntN(8)
				_, _, err := r.decode(t, damaged, n-random.IntN(2)*random.IntN(n))
				verdicts[err == nil]++
			}
		}
	}
	if verdicts[true] < 100 || verdicts[false] < 100 {
		t.Errorf("the damage is too one-sided to compare verdicts: %v", verdicts)
	}
}

func TestWarmCodersDoNotAllocate(t *testing.T) {
	var e Encoder
	var d Decoder
	for _, n := range []int{100, 10_000} {
		src, buf, dst := sample("like text", n), make([]byte, 0, n+8), make([]byte, n)
		if allocs := testing.AllocsPerRun(5, func() { _, _ = d.Decode(dst, e.Append(buf, src)) }); allocs > 0 {
			t.Errorf("%d symbols: %v allocations", n, allocs)
		}
	}
}

func FuzzDecodeAgreesWithTheSpec(f *testing.F) {
	for shape := range shapes {
		for _, n := range []int{20, 300, 1100, 4000} {
			f.Add(new(Encoder).Append(nil, sample(shape, n)), uint16(n))
		}
	}
	r := newRig(f)
	f.Fuzz(func(t *testing.T, src []byte, n uint16) {
		_, _, _ = r.decode(t, src[:min(len(src), MaxSymbols)], int(n%8192))
	})
}

func FuzzRoundTrip(f *testing.F) {
	for shape := range shapes {
		f.Add(sample(shape, 50), uint8(0))
		f.Add(sample(shape, 700), uint8(5))
	}
	r := newRig(f)
	f.Fuzz(func(t *testing.T, src []byte, repeats uint8) {
		src = bytes.Repeat(src, 1+int(repeats%16))
		r.roundTrip(t, src[:min(len(src), MaxSymbols)])
	})
}

func BenchmarkStreams(b *testing.B) {
	for _, k := range cpu.Available() {
		for _, n := range []int{64, 512, 4 << 10, 128 << 10} {
			var e Encoder
			var d Decoder
			src, dst := sample("like text", n), make([]byte, n)
			stream := e.Append(nil, src)
			run := func(name string, f func()) {
				b.Run(fmt.Sprintf("%s/%v/%d", name, k, n), func(b *testing.B) {
					defer cpu.Use(k)()
					b.SetBytes(int64(n))
					for b.Loop() {
						f()
					}
				})
			}
			run("encode", func() { stream = e.Append(stream[:0], src) })
			run("decode", func() { _, _ = d.Decode(dst, stream) })
		}
	}
}
