package spec

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/klauspost/compress/flate"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/spec/internal/reference"
)

const largestFuzzedPiece = 3 * blockSize

type codedPiece struct {
	coded []byte
	size  int
}

func FuzzReadersAgreeOnPieces(f *testing.F) {
	add := func(method byte, first, second codedPiece) {
		f.Add(method, first.coded, uint32(first.size), second.coded, uint32(second.size))
	}
	for _, v := range allVectors() {
		for _, records := range v.segments {
			var previous codedPiece
			for _, r := range records[:min(len(records), 3)] {
				if r.data == dataOwn && r.method != store && r.size <= largestFuzzedPiece {
					add(r.method, previous, codedPiece{r.coded, int(r.size)})
					previous = codedPiece{r.coded, int(r.size)}
				}
			}
		}
	}
	text := []byte(methodsPage)
	for method := range codec.Dense + 1 {
		for _, level := range []int{1, 3, 9} {
			for _, size := range []int{200, 1500, 4000} {
				pieces := []codec.Piece{{Size: size}, {Size: size}}
				coded, err := codec.CompressPieces(nil, text[:2*size], pieces, method, level, true)
				check(f, err)
				add(byte(method), codedPiece{coded[:pieces[0].Packed], size}, codedPiece{coded[pieces[0].Packed:], size})
			}
		}
	}

	f.Fuzz(func(t *testing.T, method byte, first []byte, firstSize uint32, second []byte, secondSize uint32) {
		method %= dense + 1
		pieces := []codedPiece{{first, int(firstSize % (largestFuzzedPiece + 1))}, {second, int(secondSize % (largestFuzzedPiece + 1))}}
		checkPieces(t, method, pieces)
		if method == deflate {
			checkPieces(t, method, []codedPiece{fitted(first), fitted(second)})
		}
	})
}

// fitted cuts a DEFLATE stream and sizes it as the product's inflater would like, so that M3 and M5 hide nothing.
func fitted(coded []byte) codedPiece {
	in := bytes.NewBuffer(coded)
	size, _ := io.CopyN(io.Discard, flate.NewReader(in), largestFuzzedPiece) // An error is for the readers to find.
	return codedPiece{coded[:len(coded)-in.Len()], int(size)}
}

// checkPieces compares the readers on a segment, piece by piece and past any that is rejected.
func checkPieces(t *testing.T, method byte, pieces []codedPiece) {
	t.Helper()
	pieces = slices.DeleteFunc(pieces, func(p codedPiece) bool { return p.size == 0 })
	var payload, got []byte
	var results []codec.Piece
	for _, p := range pieces {
		payload, got = append(payload, p.coded...), append(got, bytes.Repeat([]byte{0xAA}, p.size)...)
		results = append(results, codec.Piece{Size: p.size, Packed: len(p.coded)})
	}
	if err := codec.DecompressPieces(got, payload, results, codec.Method(method)); err != nil && !errors.Is(err, codec.ErrCorrupt) {
		t.Fatal(err)
	}

	var decoder reference.Decoder
	for i, p := range pieces {
		want, violation := decoder.Decode(method, p.coded, p.size)
		compare := func(how string, content []byte, err error) {
			if errors.Is(err, codec.ErrCorrupt) != (violation != nil) || violation == nil && (err != nil || !bytes.Equal(content, want)) {
				t.Fatalf("piece %d: %s differs, with error %v; the reference reader finds %v", i, how, err, violation)
			}
		}
		compare("DecompressPieces", got[:p.size], results[i].Err)
		if i == 0 {
			alone := make([]byte, p.size)
			compare("Decompress", alone, codec.Decompress(alone, p.coded, codec.Method(method)))
		}
		if method == dense && violation != nil {
			return // dense.md leaves open what is then in the window and the slots.
		}
		got = got[p.size:]
	}
}
