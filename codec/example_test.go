package codec_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/huffar/huffar/codec"
)

func Example() {
	original := bytes.Repeat([]byte("to be or not to be, "), 50)
	packed, err := codec.Compress(nil, original, codec.LZ, 0)
	if err != nil {
		log.Fatal(err)
	}

	// The packed form holds neither the method nor the original's length.
	restored := make([]byte, len(original))
	if err := codec.Decompress(restored, packed, codec.LZ); err != nil {
		log.Fatal(err)
	}
	fmt.Println("smaller:", len(packed) < len(original))
	fmt.Println("restored:", bytes.Equal(restored, original))
	// Output:
	// smaller: true
	// restored: true
}
