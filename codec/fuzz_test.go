package codec_test

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/codec/internal/cpu"
)

const fuzzSize = 1 << 18

func FuzzRoundTrip(f *testing.F) {
	for i, generate := range generators {
		f.Add(generate(seeded(1), 300), uint8(i), uint16(100), uint8(0))
		f.Add(generate(seeded(2), 9000), uint8(2+16*i), uint16(8200), uint8(3*i))
	}
	fence := newFence(f, fuzzSize)
	f.Fuzz(func(t *testing.T, data []byte, choice uint8, cut uint16, repeats uint8) {
		data = bytes.Repeat(data, 1+int(repeats%32))
		if len(data) == 0 || len(data) > fuzzSize {
			return
		}
		s := segmentOf(data)
		if at := int(cut) % len(data); at > 0 {
			s = segmentOf(data[:at], data[at:])
		}
		m, level := codec.LZ, int(choice&15)
		if level > 9 {
			m, level = methods[level%4], 0
		}
		fence.roundTrip(t, s, m, level, choice&16 == 0)
	})
}

// decodeAlike decodes coded as the second of three pieces or as the only one, and
// checks that every kernel comes to the same end.
func (f fence) decodeAlike(t *testing.T, coded []byte, size int, m codec.Method, alone bool) {
	t.Helper()
	pieces, src, total := []codec.Piece{{Size: size, Packed: len(coded)}}, coded, size
	if !alone {
		stored := noise(seeded(0), 300)
		side := codec.Piece{Size: len(stored), Packed: len(stored)}
		pieces, src, total = []codec.Piece{side, pieces[0], side}, slices.Concat(stored, coded, stored), size+2*len(stored)
	}
	var want []byte
	var wantErr error
	eachKernel(func(k cpu.Kernel) {
		for _, buffers := range [][2]func() []byte{
			{func() []byte { return f.plain.Head(total) }, func() []byte { return f.coded.CopyToHead(src) }},
			{func() []byte { return f.plain.Tail(total) }, func() []byte { return f.coded.CopyToTail(src) }},
		} {
			got := buffers[0]()
			copy(got, bytes.Repeat([]byte{byte(k + 1)}, total)) // so that a byte left unwritten differs
			err := codec.DecompressPieces(got, buffers[1](), pieces, m)
			if want == nil {
				want, wantErr = slices.Clone(got), err
			}
			if !bytes.Equal(got, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) || err != nil && !errors.Is(err, codec.ErrCorrupt) {
				t.Fatalf("the %v kernels give other bytes or another error: %v, against %v", k, err, wantErr)
			}
		}
	})
	if _, err := codec.Describe(coded, size, m); err != nil && wantErr == nil && (alone || m != codec.Dense) {
		t.Fatalf("Describe rejects what decodes: %v", err)
	}
	if m == codec.Deflate && len(coded) < size && inflates(coded, size) != (wantErr == nil) {
		t.Fatalf("the standard library judges otherwise than: %v", wantErr)
	}
}

func inflates(coded []byte, size int) bool {
	source := bytes.NewReader(coded)
	n, err := io.Copy(io.Discard, flate.NewReader(source))
	return err == nil && n == int64(size) && source.Len() == 0
}

func FuzzDecompress(f *testing.F) {
	for _, b := range breaches {
		f.Add(unhex(f, b.coded), uint32(b.size), uint8(b.method))
	}
	for i, generate := range generators[1:] {
		for _, n := range []int{60, 700, 9000} {
			for _, m := range methods[1:codec.Dense] {
				f.Add(compress(f, generate(seeded(3), n), m, 3+i), uint32(n), uint8(m)+uint8(i%2*4))
			}
		}
	}
	fence := newFence(f, fuzzSize+1000)
	f.Fuzz(func(t *testing.T, coded []byte, size uint32, choice uint8) {
		size %= fuzzSize
		if size > 0 && len(coded) <= fuzzSize {
			fence.decodeAlike(t, coded, int(size), methods[choice%4], choice&4 == 0)
		}
	})
}

func TestEveryKernelJudgesDamageAlike(t *testing.T) {
	f, r := newFence(t, fuzzSize), seeded(10)
	for i := range 60 {
		m := []codec.Method{codec.LZ, codec.LZ, codec.LZ, codec.Deflate, codec.Huffman}[i%5]
		src := generators[1+i%6](r, 20+r.IntN(1<<r.IntN(16)))
		coded := compress(t, src, m, 3)
		for range 25 {
			damaged := slices.Clone(coded)
			switch at := r.IntN(len(coded)); r.IntN(8) {
			case 0:
				damaged = damaged[:at]
			case 1:
				damaged = append(damaged, byte(at))
			default:
				damaged[at] ^= 1 << r.IntN(8)
			}
			f.decodeAlike(t, damaged, len(src), m, i%2 == 0)
		}
	}
}
