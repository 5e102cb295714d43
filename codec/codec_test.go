package codec_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/huffar/huffar/codec"
)

var methods = []codec.Method{codec.Store, codec.Huffman, codec.LZ, codec.Deflate}

func TestPiecesComeBack(t *testing.T) {
	text, err := os.ReadFile("pieces.go")
	if err != nil {
		t.Fatal(err)
	}
	noise := make([]byte, 200_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	var src []byte
	var pieces []codec.Piece
	for _, b := range [][]byte{text, {1}, noise, bytes.Repeat(text, 70), make([]byte, 300_000), text[:100]} {
		src, pieces = append(src, b...), append(pieces, codec.Piece{Size: len(b)})
	}
	for _, m := range methods {
		for _, solid := range []bool{false, true} {
			coded, err := codec.CompressPieces(nil, src, pieces, m, 0, solid)
			got := make([]byte, len(src))
			if err = errors.Join(err, codec.DecompressPieces(got, coded, pieces, m)); err != nil || !bytes.Equal(got, src) {
				t.Fatalf("%v, solid %v: no round trip: %v", m, solid, err)
			}
			if _, err := codec.Describe(coded[:pieces[0].Packed], len(text), m); err != nil {
				t.Error(err)
			}
		}
	}
}
