package write

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/codec"
)

func TestMemoryThatChangesWhileABlockIsPackedIsCaught(t *testing.T) {
	for _, noVerify := range []bool{false, true} {
		var data []byte
		opts := Options{Method: codec.Huffman, Threads: 1, NoVerify: noVerify}
		opts.Pace = func(float64) { // is called once the block has been read
			if data != nil {
				data[0]++
			}
		}
		w := NewWriter(t.Context(), io.Discard, opts)
		if err := w.Add(&entry.Entry{Header: entry.Header{Name: "a"}}, strings.NewReader(strings.Repeat("text ", 200))); err != nil {
			t.Fatal(err)
		}
		data = w.segment.data[:1]
		if err := w.Close(); errors.Is(err, errRoundTrip) == noVerify {
			t.Errorf("with NoVerify %v: %v", noVerify, err)
		}
	}
}
