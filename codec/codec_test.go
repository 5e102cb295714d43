package codec_test

import (
	"bytes"
	"errors"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/guard"
)

// fence holds buffers that border on guard pages.
type fence struct {
	plain, coded *guard.Arena
}

func newFence(tb testing.TB, size int) fence { return fence{guard.New(tb, size), guard.New(tb, size)} }

// roundTrip checks that every kernel writes the same bytes and reads them back,
// with the buffers against a guard page on one side and then the other.
func (f fence) roundTrip(t *testing.T, s segment, m codec.Method, level int, solid bool) {
	t.Helper()
	var want []byte
	eachKernel(func(k cpu.Kernel) {
		for _, place := range []func(*guard.Arena, []byte) []byte{(*guard.Arena).CopyToHead, (*guard.Arena).CopyToTail} {
			plain := place(f.plain, s.bytes)
			// The optimal parsers are slow and have no kernels of their own.
			if want == nil || level < 6 && m != codec.Dense {
				coded := segment{plain, s.pieces}.compress(t, m, level, solid)
				if want == nil {
					want = coded
				}
				if !bytes.Equal(coded, want) || !bytes.Equal(plain, s.bytes) {
					t.Fatalf("%v level %d: the %v kernels write other bytes, or change their input", m, level, k)
				}
			}
			clear(plain)
			if err := codec.DecompressPieces(plain, place(f.coded, want), s.pieces, m); err != nil || !bytes.Equal(plain, s.bytes) {
				t.Fatalf("%v level %d, solid %v, %v kernels: the bytes do not come back (error: %v)", m, level, solid, k, err)
			}
		}
	})
}

func TestEveryKindOfDataComesBack(t *testing.T) {
	f := newFence(t, 4<<20)
	for seed := range uint64(90) {
		s := mixed(seeded(seed), 17)
		f.roundTrip(t, s, codec.LZ, 1+int(seed%9), seed%4 > 0)
		if seed%4 == 0 {
			f.roundTrip(t, s, methods[seed/4%4], 0, true)
		}
	}
}

func TestSizesAroundEveryEdgeComeBack(t *testing.T) {
	const block = 128 << 10
	f := newFence(t, 3*block)
	data := echoes(seeded(1), 3*block)
	sizes := []int{4095, 4096, 4131, block - 1, block, block + 1, block + 72, block + 76, 2*block + 3}
	for n := 1; n < 200; n++ {
		sizes = append(sizes, n)
	}
	for i, n := range sizes {
		f.roundTrip(t, segmentOf(data[:n]), codec.LZ, 3, true)
		f.roundTrip(t, segmentOf(make([]byte, n)), codec.LZ, 1+i%6, true)
		f.roundTrip(t, segmentOf(data[:n]), codec.Huffman, 0, true)
	}
}

func TestTheLargestInputComesBack(t *testing.T) {
	far := noise(seeded(1), 1000)
	src := make([]byte, codec.MaxSize)
	for _, at := range []int{100, 15 << 20, 31 << 20, 33 << 20, codec.MaxSize - len(far)} {
		copy(src[at:], far)
	}
	got := make([]byte, len(src))
	if err := codec.Decompress(got, compress(t, src, codec.LZ, 0), codec.LZ); err != nil || !bytes.Equal(got, src) {
		t.Errorf("the bytes do not come back (error: %v)", err)
	}
}

func TestWhatDoesNotShrinkIsKeptAsItIs(t *testing.T) {
	for _, m := range methods {
		for _, n := range []int{0, 1, 5, 300_000} {
			src := noise(seeded(2), n)
			coded, err := codec.Compress([]byte("kept"), src, m, 0)
			if err != nil || string(coded) != "kept"+string(src) {
				t.Errorf("%v: %d random bytes become %d (error: %v)", m, n, len(coded)-4, err)
			}
			if err := codec.Decompress(make([]byte, n), src, m); err != nil {
				t.Errorf("%v: %d stored bytes: %v", m, n, err)
			}
		}
	}
}

func TestOutputIsTheSameWhateverCameBefore(t *testing.T) {
	for level := 1; level <= 9; level++ {
		for _, m := range []codec.Method{codec.LZ, codec.Deflate, codec.Dense} {
			s := mixed(seeded(uint64(level)), 14)
			want := s.compress(t, m, level, true)
			longer := append(slices.Clone(s.bytes), s.bytes...)
			compress(t, longer, m, 10-level)
			compress(t, longer, m, level)
			if !bytes.Equal(s.compress(t, m, level, true), want) {
				t.Errorf("%v level %d: a second run gives other bytes", m, level)
			}
		}
	}
}

func TestCallsMayRunAtOnce(t *testing.T) {
	src := x86Code(seeded(3), 150_000)
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			m, got := methods[i%4], make([]byte, len(src))
			coded, err := codec.Compress(nil, src, m, 0)
			err = errors.Join(err, codec.Decompress(got, coded, m))
			if err != nil || !bytes.Equal(got, src) {
				t.Errorf("%v: the bytes do not come back (error: %v)", m, err)
			}
		})
	}
	group.Wait()
}

func TestNothingIsAllocatedOnceWarm(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector makes pools forget")
	}
	for _, src := range [][]byte{x86Code(seeded(4), 140_000), noise(seeded(4), 5000), skewed(seeded(4), 300)} {
		coded, got := make([]byte, 0, len(src)), make([]byte, len(src))
		for _, m := range methods[:codec.Dense] {
			for _, level := range []int{0, 7, 8} {
				var err error
				n := testing.AllocsPerRun(3, func() {
					out, _ := codec.Compress(coded, src, m, level)
					err = codec.Decompress(got, out, m)
				})
				if n > 0 || err != nil {
					t.Errorf("%v level %d, %d bytes: %v allocations (error: %v)", m, level, len(src), n, err)
				}
			}
		}
	}
}

func TestMistakesOfTheCallerAreNotCalledCorruption(t *testing.T) {
	errorOf := func(_ []byte, err error) error { return err }
	four := make([]byte, 4)
	for _, c := range []struct {
		err  error
		want string
	}{
		{errorOf(codec.Compress(nil, four, 5, 0)), "unknown method 5"},
		{errorOf(codec.Compress(nil, nil, codec.LZ, 10)), "no level 10 for lz"},
		{errorOf(codec.Compress(nil, four, codec.LZ, codec.HuffmanOnly)), "no level -2 for lz"},
		{errorOf(codec.Compress(nil, make([]byte, codec.MaxSize+1), codec.Store, 0)), "more than"},
		{errorOf(codec.CompressPieces(nil, four, []codec.Piece{{Size: 3}}, codec.LZ, 0, true)), "add up"},
		{errorOf(codec.CompressPieces(nil, four, []codec.Piece{{Size: 4}, {}}, codec.LZ, 0, true)), "positive"},
		{codec.Decompress(four, four, 200), "unknown method 200"},
		{codec.DecompressPieces(four, four, []codec.Piece{{Size: 4, Packed: 3}}, codec.LZ), "packed sizes"},
		{codec.DecompressPieces(four, four, []codec.Piece{{Size: 2, Packed: -1}, {Size: 2, Packed: 5}}, codec.LZ), "packed sizes"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) || errors.Is(c.err, codec.ErrCorrupt) {
			t.Errorf("got %v, want an error about %q", c.err, c.want)
		}
	}
}

func TestMethodNamesAreReadBack(t *testing.T) {
	for _, m := range methods {
		if got, err := codec.ParseMethod(m.String()); got != m || err != nil {
			t.Errorf("%v is read as %v (error: %v)", m, got, err)
		}
	}
	if _, err := codec.ParseMethod(codec.Method(9).String()); err == nil || !strings.Contains(err.Error(), "store, huffman, lz, deflate") {
		t.Errorf("an unknown name gives %v", err)
	}
}
