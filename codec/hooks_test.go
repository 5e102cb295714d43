package codec_test

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/huffar/huffar/codec"
)

// allAtOnce starts every task on a goroutine of its own, the last one first.
func allAtOnce(count int, task func(int)) {
	var running sync.WaitGroup
	for i := count - 1; i >= 0; i-- {
		running.Go(func() { task(i) })
	}
	running.Wait()
}

func TestHooksSeeEveryByteAndChangeNone(t *testing.T) {
	r := seeded(20)
	s := segmentOf(echoes(r, 300_000), noise(r, 140_000), x86Code(r, 30_000), []byte{1}, skewed(r, 900))
	for _, m := range methods {
		for _, level := range []int{1, 7, 8} {
			if m == codec.Dense && level > 1 {
				continue // it has one level
			}
			want, told := s.compress(t, m, level, true), 0
			hooks := codec.Hooks{Progress: func(n int) { told += n }, Parallel: allAtOnce}
			got, err := hooks.CompressPieces(t.Context(), nil, s.bytes, s.pieces, m, level, true)
			if err != nil || !bytes.Equal(got, want) || told != len(s.bytes) {
				t.Errorf("%v level %d: %d bytes, want %d; told of %d (error: %v)", m, level, len(got), len(want), told, err)
			}
			back := make([]byte, len(s.bytes))
			if err := hooks.DecompressPieces(back, got, s.pieces, m); err != nil || !bytes.Equal(back, s.bytes) {
				t.Errorf("%v level %d: the bytes do not come back (error: %v)", m, level, err)
			}
		}
	}
}

func TestACancelledCallStopsAndLeavesNoTrace(t *testing.T) {
	s, short := segmentOf(periodic(seeded(21), 4<<20)), segmentOf(echoes(seeded(22), 9000))
	for _, m := range []codec.Method{codec.LZ, codec.Dense} {
		want, told := short.compress(t, m, 7, true), 0
		ctx, cancel := context.WithCancel(t.Context())
		hooks := codec.Hooks{Progress: func(n int) { told += n; cancel() }}
		got, err := hooks.CompressPieces(ctx, []byte("kept"), s.bytes, s.pieces, m, 7, true)
		if !errors.Is(err, context.Canceled) || string(got) != "kept" || told > len(s.bytes)/4 {
			t.Errorf("%v: got %d bytes and %v, after %d were reported", m, len(got), err, told)
		}
		if !bytes.Equal(short.compress(t, m, 7, true), want) {
			t.Errorf("%v: the next call gives other bytes", m)
		}
	}
}
